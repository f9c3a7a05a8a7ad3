/* What the classical solvers refuse, how they fail, and that the same object works afterwards. */
#include "classic_problem.h"

static const Model square = {.dim = 2, .size = {17, 14}};

static PetscErrorCode KeepMessage(MPI_Comm comm PETSC_UNUSED, int line PETSC_UNUSED, const char *function PETSC_UNUSED,
                                  const char *file PETSC_UNUSED, PetscErrorCode code, PetscErrorType type,
                                  const char *message, void *kept)
{
  if (type == PETSC_ERROR_INITIAL) (void)snprintf(kept, PETSC_MAX_PATH_LEN, "%s", message);
  return code;
}

/* With these options, setting up must raise an error that has these words, on every rank. */
static PetscErrorCode CheckRefused(const Model *model, PCType type, const char *options, const char *words)
{
  char message[PETSC_MAX_PATH_LEN] = "";
  Problem problem;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(model, KSPPREONLY, type, &problem));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(PetscPushErrorHandler(KeepMessage, message));
  PetscErrorCode code = PCSetFromOptions(problem.pc);

  if (!code) code = PCSetUp(problem.pc);
  PetscCall(PetscPopErrorHandler());
  Expect(code && strstr(message, words), "Expected an error with \"%s\", not \"%s\"", words, message);
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectFailure(Problem *problem, Vec rhs)
{
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(KSPSolve(problem->ksp, rhs, problem->x));
  PetscCall(KSPGetConvergedReason(problem->ksp, &reason));
  PetscCheck(reason < 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "A solve that must fail ended in %s",
             KSPConvergedReasons[reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSuccess(Problem *problem)
{
  PetscReal residual;
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(problem, &residual, &iterations));
  Expect(residual < 2e-10, "Residual %g", residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetDiagonal(Mat matrix, PetscInt row, PetscScalar value)
{
  PetscFunctionBeginUser;
  PetscCall(MatSetValue(matrix, row, row, value, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRecovery(KSPType ksp_type, PCType type)
{
  const Model model = {.dim = 2, .size = {17, 14}, .wall = {{PERIODIC}, {DIRICHLET_VERTEX, DIRICHLET_VERTEX}}};
  Problem problem;
  Vec spoilt;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&model, ksp_type, type, &problem));
  PetscCall(ExpectSuccess(&problem));
  PetscCall(VecDuplicate(problem.rhs, &spoilt));
  PetscCall(VecSetValue(spoilt, 20, NAN, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(spoilt));
  PetscCall(VecAssemblyEnd(spoilt));
  PetscCall(KSPSetType(problem.ksp, KSPPREONLY));
  PetscCall(KSPSetNormType(problem.ksp, KSP_NORM_NONE));
  PetscCall(ExpectFailure(&problem, spoilt));
  PetscCall(KSPSetType(problem.ksp, ksp_type));
  if (strcmp(ksp_type, KSPPREONLY) != 0) PetscCall(KSPSetNormType(problem.ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(ExpectSuccess(&problem));
  PetscCall(SetDiagonal(problem.matrix, 20, INFINITY));
  PetscCall(ExpectFailure(&problem, problem.rhs));
  PetscCall(SetDiagonal(problem.matrix, 20, 4));
  PetscCall(ExpectSuccess(&problem));
  PetscCall(MatShift(problem.matrix, 0.5));
  PetscCall(ExpectSuccess(&problem));
  PetscCall(VecDestroy(&spoilt));
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckInconsistent(Wall wall, KSPType ksp_type, PCType type, PetscInt reductions)
{
  const Model model = {.dim = 2, .size = {16, 13}, .wall = {{NEUMANN_CELL, NEUMANN_CELL}, {wall, wall}}};
  Problem problem;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&model, ksp_type, type, &problem));
  PetscCall(PCTerraceFFTSetReductions(problem.pc, reductions));
  PetscCall(KSPSetTolerances(problem.ksp, 1e-10, 0, 1e8, 200));
  PetscCall(VecShift(problem.rhs, 1e-4));
  PetscCall(ExpectFailure(&problem, problem.rhs));
  PetscCall(VecShift(problem.rhs, -1e-4));
  PetscCall(ExpectSuccess(&problem));
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#ifdef WITH_FFT
/* One entry off the lines that recognition samples, changed in its ninth digit. */
static PetscErrorCode CheckSmallFlaw(void)
{
  char message[PETSC_MAX_PATH_LEN] = "";
  const PetscInt row = 2 * 17 + 3;
  PetscInt petsc_row = row;
  Problem problem;
  AO ordering;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&square, KSPGMRES, PCTERRACEFFT, &problem));
  PetscCall(DMDAGetAO(problem.dm, &ordering));
  PetscCall(AOApplicationToPetsc(ordering, 1, &petsc_row));
  PetscCall(SetDiagonal(problem.matrix, petsc_row, 4 + 1e-9));
  PetscCall(PetscPushErrorHandler(KeepMessage, message));
  const PetscErrorCode code = PCSetUp(problem.pc);

  PetscCall(PetscPopErrorHandler());
  Expect(code && strstr(message, "(3, 2, 0)"), "Expected the row to be named, not \"%s\"", message);
  PetscCall(PCTerraceFFTSetAverage(problem.pc, PETSC_TRUE));
  PetscCall(ExpectSuccess(&problem));
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFFT(void)
{
  const char *const reduce = "-pc_terrace_fft_reductions 2";
  const struct {
    Model model;
    const char *options, *words;
  } cases[] = {
      {{.dim = 2, .size = {17, 14}, .medium = SMOOTH}, "", "x has uneven"},
      {{.dim = 3, .size = {6, 7, 8}, .stretch = {0, 0.5, 0.5}}, "", "and z has uneven"},
      {{.dim = 2, .size = {17, 14}, .wall = {{ROBIN}, {ROBIN}}}, "", "end rows"},
      {{.dim = 2, .size = {17, 14}, .medium = MASKED}, "", "masked"},
      {{.dim = 2, .size = {17, 14}, .medium = CORNERS}, "", "diagonal neighbours"},
      {{.dim = 2, .size = {17, 14}, .medium = WIDE}, "", "wider"},
      {{.dim = 2, .size = {17, 14}, .medium = COUPLED, .dof = 2}, "", "coupled"},
      {{.dim = 3, .size = {6, 7, 8}}, reduce, "2D"},
      {{.dim = 2, .size = {17, 14}, .shift = -0.5}, reduce, "dominant"},
      {{.dim = 2, .size = {17, 14}, .wind = {0, 50}}, reduce, "convection"},
      {square, "-pc_terrace_fft_reductions -5", "0 steps or more"},
  };

  PetscFunctionBeginUser;
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++)
    PetscCall(CheckRefused(&cases[c].model, PCTERRACEFFT, cases[c].options, cases[c].words));
  PetscCall(CheckSmallFlaw());
  PetscCall(CheckRecovery(KSPPREONLY, PCTERRACEFFT));
  for (int steps = 0; steps <= 4; steps += 2) {
    PetscCall(CheckInconsistent(NEUMANN_CELL, KSPPREONLY, PCTERRACEFFT, steps));
    PetscCall(CheckInconsistent(PERIODIC, KSPPREONLY, PCTERRACEFFT, steps));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static PetscErrorCode CheckFFT(void)
{
  return CheckRefused(&square, PCNONE, "-pc_type terrace_fft", "without FFTW");
}
#endif

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(CheckRefused(&square, PCTERRACESOR, "-pc_terrace_sor_radius 1", "below 1"));
  PetscCall(CheckRefused(&square, PCTERRACESOR, "-pc_terrace_sor_sweeps 0", "sweeps"));
  PetscCall(CheckRefused(&square, PCTERRACEADI, "-pc_terrace_adi_parameters 65", "from 1 to 64"));
  PetscCall(CheckRefused(&square, PCTERRACEADI, "-pc_terrace_adi_low 2 -pc_terrace_adi_high 1", "in order"));
  PetscCall(CheckRecovery(KSPRICHARDSON, PCTERRACESOR));
  PetscCall(CheckRecovery(KSPRICHARDSON, PCTERRACEADI));
  PetscCall(CheckInconsistent(NEUMANN_CELL, KSPRICHARDSON, PCTERRACESOR, 0));
  PetscCall(CheckInconsistent(PERIODIC, KSPRICHARDSON, PCTERRACEADI, 0));
  PetscCall(CheckFFT());
  PetscCall(PetscFinalize());
  return 0;
}
