#include "petsc/pc/stand_in.h"

#include "petsc/internals/ksp.h"

/* The option counts as read once PCSetFromOptions() has come to it, and not yet if the program sets the type first. */
PetscErrorCode ChosenByOptions(PC pc, PCType name, bool *chosen)
{
  char option[PETSC_MAX_PATH_LEN], type[64] = "";
  PetscOptions options;
  const char *prefix;
  PetscBool read;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions((PetscObject)pc, &options));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(PetscSNPrintf(option, sizeof option, "%spc_type", prefix ? prefix : ""));
  PetscCall(PetscOptionsUsed(options, option, &read));
  if (read) PetscCall(PetscOptionsGetString(options, prefix, "-pc_type", type, sizeof type, NULL));
  *chosen = !strcmp(type, name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StandsInForDirectSolver(PetscObject solver, bool *stands_in)
{
  PetscOptions options;
  const char *prefix;
  char typed[64] = "";
  bool is_part;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions(solver, &options));
  PetscCall(PetscObjectGetOptionsPrefix(solver, &prefix));
  PetscCall(PetscOptionsGetString(options, prefix, "-ksp_type", typed, sizeof typed, NULL));
  PetscCall(IsPartOfAnotherPC(solver, &is_part));
  *stands_in = strcmp(typed, KSPPREONLY) != 0 && strcmp(typed, KSPNONE) != 0 && !is_part;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* rounding is what a residual cannot be told from: that of the terms of A x, of which the diagonal's are the largest.
 */
static PetscErrorCode Measure(Mat A, PetscBool transpose, Vec b, Vec x, Vec work, PetscReal *residual,
                              PetscReal *rounding)
{
  PetscReal load, terms;

  PetscFunctionBegin;
  PetscCall((transpose ? MatMultTranspose : MatMult)(A, x, work));
  PetscCall(VecAXPY(work, -1, b));
  PetscCall(VecNorm(work, NORM_2, residual));
  PetscCall(VecNorm(b, NORM_2, &load));
  PetscCall(MatGetDiagonal(A, work));
  PetscCall(VecPointwiseMult(work, work, x));
  PetscCall(VecNorm(work, NORM_2, &terms));
  *rounding = PETSC_MACHINE_EPSILON * (load + 2 * terms);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first round finds the size of the solution, and so of the rounding. A later one starts from the true residual,
   which the recurrence of the one before may have parted from. */
static PetscErrorCode Refine(KSP ksp, PetscBool transpose, Vec b, Vec x, Vec work, Failure *failure)
{
  enum { ROUNDS = 4, MOST_ITERATIONS = 1000, GOOD_MULTIPLE = 2, BEARABLE_MULTIPLE = 100 };
  KSPConvergedReason reason = KSP_CONVERGED_RTOL;
  PetscReal residual = PETSC_MAX_REAL, rounding = 0;
  Mat A;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  for (int round = 0; round < ROUNDS && reason > 0 && residual > GOOD_MULTIPLE * rounding; round++) {
    PetscCall(KSPSetTolerances(ksp, round ? 0 : 1e-6, rounding / GOOD_MULTIPLE, PETSC_DEFAULT, MOST_ITERATIONS));
    PetscCall(KSPSetInitialGuessNonzero(ksp, (PetscBool)(round > 0)));
    PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(ksp, b, x));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    PetscCall(Measure(A, transpose, b, x, work, &residual, &rounding));
  }
  if (reason < 0 || !(residual <= BEARABLE_MULTIPLE * rounding))
    FailureRecord(failure, FAILURE_UNSOLVABLE,
                  "The program sets a direct solver, and in its place Terrace could not solve to rounding error (%s). "
                  "Keep the program's own -pc_type, or have it use a Krylov method",
                  reason < 0 ? KSPConvergedReasons[reason] : "the residual stalls");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveToRounding(PC pc, PetscBool transpose, Vec b, Vec x, Failure *failure)
{
  KSP ksp;
  Vec work;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)pc), &ksp));
  PetscCall(KSPSetPC(ksp, pc));
  PetscCall(KSPSetType(ksp, KSPFGMRES));
  PetscCall(KSPSetErrorIfNotConverged(ksp, RaisesErrors(pc)));
  PetscCall(VecDuplicate(b, &work));
  const PetscErrorCode refined = Refine(ksp, transpose, b, x, work, failure);

  PetscCall(VecDestroy(&work));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(refined);
  PetscFunctionReturn(PETSC_SUCCESS);
}
