/* A built-in linear problem or a saved matrix as a workload. */
#include <terrace.h>

#include "machine.h"
#include "workload.h"

#if PETSC_VERSION_GE(3, 25, 0)
#define KSPSetDMActive(ksp, active) KSPSetDMActive(ksp, KSP_DMACTIVE_ALL, active)
#endif

typedef struct {
  bool built_in;
  Problem problem;
  Mat A;
  Mat structured; /* the same matrix in hypre's format, which PFMG needs; assembled off the clock */
  Mat fast;       /* likewise with Terrace's fast assembly, as a program that chooses Terrace gets it */
  Vec b;
  Vec converged; /* the discrete solution, once an error has been asked for */
  KSP ksp;
  bool uses_structured, uses_fast, changed;
} Linear;

static PetscErrorCode AssembleStructuredMatrix(Workload *workload)
{
  Linear *linear = workload->context;

  PetscFunctionBeginUser;
  if (!linear->structured) {
    PetscCall(DMSetMatType(workload->grid, "hyprestruct"));
    PetscCall(DMCreateMatrix(workload->grid, &linear->structured));
    PetscCall(DMSetMatType(workload->grid, MATAIJ));
  }
  PetscCall(ProblemAssemble(&linear->problem, workload->grid, linear->structured));
  PetscFunctionReturn(0);
}

static PetscErrorCode AssembleFastMatrix(Workload *workload)
{
  Linear *linear = workload->context;
  MatNullSpace space;

  PetscFunctionBeginUser;
  if (!linear->fast) PetscCall(DMCreateMatrix(workload->grid, &linear->fast));
  PetscCall(MatCopy(linear->A, linear->fast, SAME_NONZERO_PATTERN));
  PetscCall(MatGetNullSpace(linear->A, &space));
  PetscCall(MatSetNullSpace(linear->fast, space));
  PetscCall(MatGetNearNullSpace(linear->A, &space));
  PetscCall(MatSetNearNullSpace(linear->fast, space));
  PetscFunctionReturn(0);
}

static PetscErrorCode SetOperators(Workload *workload)
{
  const Linear *linear = workload->context;

  PetscFunctionBeginUser;
  if (linear->uses_fast) PetscCall(AssembleFastMatrix(workload));
  Mat A = linear->uses_fast ? linear->fast : linear->A;

  PetscCall(KSPSetOperators(linear->ksp, A, linear->uses_structured ? linear->structured : A));
  PetscFunctionReturn(0);
}

static PetscErrorCode Rediscretise(KSP ksp, Mat A, Mat P, void *problem)
{
  DM grid;

  PetscFunctionBeginUser;
  (void)A;
  PetscCall(KSPGetDM(ksp, &grid));
  PetscCall(ProblemAssemble(problem, grid, P));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateSolver(Workload *workload, bool monitored)
{
  Linear *linear = workload->context;
  char format[64] = "", type[64] = "";

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-dm_mat_type", format, sizeof format, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-pc_type", type, sizeof type, NULL));
  linear->uses_fast = linear->built_in && !format[0] && strstr(type, PCTERRACE);
  linear->uses_structured = linear->built_in && Same(format, "hyprestruct");
  if (linear->uses_structured && !linear->structured) PetscCall(AssembleStructuredMatrix(workload));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &linear->ksp));
  if (workload->grid) PetscCall(KSPSetDM(linear->ksp, workload->grid));
  if (linear->built_in && !linear->problem.kind->voxels && !linear->problem.kind->modulus && !linear->problem.kind->row)
    PetscCall(KSPSetComputeOperators(linear->ksp, Rediscretise, &linear->problem));
  if (workload->grid) PetscCall(KSPSetDMActive(linear->ksp, PETSC_FALSE));
  PetscCall(SetOperators(workload));
  PetscCall(KSPSetFromOptions(linear->ksp));
  if (monitored) PetscCall(RecordKSPHistory(linear->ksp));
  PetscFunctionReturn(0);
}

static PetscErrorCode SetUp(Workload *workload)
{
  const Linear *linear = workload->context;

  PetscFunctionBeginUser;
  PetscCall(KSPSetUp(linear->ksp));
  PetscCall(KSPSetUpOnBlocks(linear->ksp));
  PetscFunctionReturn(0);
}

static PetscErrorCode Solve(Workload *workload)
{
  const Linear *linear = workload->context;
  return KSPSolve(linear->ksp, linear->b, workload->x);
}

static PetscErrorCode GetAnswer(Workload *workload, Answer *answer)
{
  const Linear *linear = workload->context;
  return AnswerOfKSP(linear->ksp, linear->b, workload->x, answer);
}

/* Scales the system up or back down. No power of two, so that every mantissa changes. */
static PetscErrorCode Change(Workload *workload)
{
  Linear *linear = workload->context;
  const double factor = linear->changed ? 0.8 : 1.25;

  PetscFunctionBeginUser;
  linear->changed = !linear->changed;
  linear->problem.scale *= factor;
  PetscCall(MatScale(linear->A, factor));
  PetscCall(VecScale(linear->b, factor));
  if (linear->uses_structured) PetscCall(AssembleStructuredMatrix(workload));
  PetscCall(SetOperators(workload));
  PetscFunctionReturn(0);
}

static PetscErrorCode DestroySolver(Workload *workload)
{
  Linear *linear = workload->context;

  PetscFunctionBeginUser;
  if (linear->changed) PetscCall(Change(workload));
  PetscCall(KSPDestroy(&linear->ksp));
  if (!workload->grid) PetscFunctionReturn(0);
  PetscCall(DMClearGlobalVectors(workload->grid));
  PetscCall(DMClearLocalVectors(workload->grid));
  PetscFunctionReturn(0);
}

/* A solver that reads none of the contender's options. */
static PetscErrorCode CreatePlainSolver(const Linear *linear, KSPType method, PCType preconditioner, KSP *ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOptionsPrefix(*ksp, "compare_"));
  PetscCall(KSPSetOperators(*ksp, linear->A, linear->A));
  PetscCall(KSPSetType(*ksp, method));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, preconditioner));
  PetscFunctionReturn(0);
}

/* Runs the same Krylov method without a preconditioner, far enough for it to allocate what it did. */
static PetscErrorCode KrylovBytes(Workload *workload, double bytes[2])
{
  const Linear *linear = workload->context;
  PetscBool fixed_storage, is_gmres;
  PetscInt iterations, restart = 30;
  KSPType method;
  KSP bare;
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(KSPGetType(linear->ksp, &method));
  PetscCall(KSPGetIterationNumber(linear->ksp, &iterations));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)linear->ksp, &fixed_storage, KSPCG, KSPRICHARDSON, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)linear->ksp, &is_gmres, KSPGMRES, KSPFGMRES, ""));
  if (is_gmres) PetscCall(KSPGMRESGetRestart(linear->ksp, &restart));
  PetscCall(VecDuplicate(workload->x, &x));
  PetscCall(CreatePlainSolver(linear, method, PCNONE, &bare));
  PetscCall(KSPGMRESSetRestart(bare, restart));
  /* A KSP with a DM also leaves a vector in the DM's cache, as the pattern for its own. */
  if (workload->grid) {
    PetscCall(KSPSetDM(bare, workload->grid));
    PetscCall(KSPSetDMActive(bare, PETSC_FALSE));
    PetscCall(DMClearGlobalVectors(workload->grid));
  }
  PetscCall(KSPSetTolerances(bare, 0, 0, PETSC_DEFAULT, PetscMax(1, PetscMin(iterations, restart))));
  const double before = HeapBytesInUse();
  PetscCall(KSPSetUp(bare));
  bytes[0] = HeapBytesInUse() - before;
  if (!fixed_storage) PetscCall(KSPSolve(bare, linear->b, x));
  bytes[1] = HeapBytesInUse() - before;
  PetscCall(KSPDestroy(&bare));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(0);
}

static PetscErrorCode SolveToRounding(Linear *linear)
{
  Answer answer;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(linear->b, &linear->converged));
  PetscCall(CreatePlainSolver(linear, KSPCG, PCTERRACE, &ksp));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(ksp, 1e-13, PETSC_DEFAULT, PETSC_DEFAULT, 100));
  PetscCall(KSPSolve(ksp, linear->b, linear->converged));
  PetscCall(AnswerOfKSP(ksp, linear->b, linear->converged, &answer));
  PetscCheck(answer.residual < 1e-12 + 10 * answer.rounding, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "The reference solution has a residual of %g", answer.residual);
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(0);
}

static PetscErrorCode Error(Workload *workload, double *ratio)
{
  Linear *linear = workload->context;
  double algebraic, discretisation;
  Vec exact;

  PetscFunctionBeginUser;
  *ratio = -1;
  if (!linear->built_in || linear->problem.kind->exact == EXACT_UNKNOWN) PetscFunctionReturn(0);
  if (!linear->converged) PetscCall(SolveToRounding(linear));
  PetscCall(VecDuplicate(linear->b, &exact));
  PetscCall(ProblemExactSolution(&linear->problem, workload->grid, exact));
  PetscCall(Distance(linear->converged, exact, &discretisation));
  PetscCall(Distance(linear->converged, workload->x, &algebraic));
  PetscCall(VecDestroy(&exact));
  *ratio = algebraic / discretisation;
  PetscFunctionReturn(0);
}

static PetscErrorCode Conductivity(Workload *workload, double *k, double *imbalance)
{
  const Linear *linear = workload->context;
  return ProblemEffectiveConductivity(&linear->problem, workload->grid, workload->x, k, imbalance);
}

static PetscErrorCode Multiply(Workload *workload)
{
  const Linear *linear = workload->context;
  return MatMult(linear->A, linear->b, workload->x);
}

static PetscErrorCode Destroy(Workload *workload)
{
  Linear *linear = workload->context;

  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&linear->A));
  PetscCall(MatDestroy(&linear->structured));
  PetscCall(MatDestroy(&linear->fast));
  PetscCall(VecDestroy(&linear->b));
  PetscCall(VecDestroy(&linear->converged));
  PetscCall(VecDestroy(&workload->x));
  PetscCall(DMDestroy(&workload->grid));
  PetscCall(PetscFree(workload->context));
  PetscFunctionReturn(0);
}

PetscErrorCode LinearWorkloadCreate(const Request *request, const Case *current, Workload *workload)
{
  Linear *linear;
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(PetscNew(&linear));
  *linear = (Linear){.built_in = current->kind == CASE_PROBLEM, .problem = current->problem};
  *workload = (Workload){.context = linear,
                         .create_solver = CreateSolver,
                         .set_up = SetUp,
                         .solve = Solve,
                         .destroy_solver = DestroySolver,
                         .answer = GetAnswer,
                         .change = Change,
                         .krylov_bytes = KrylovBytes,
                         .error = Error,
                         .unit = Multiply,
                         .destroy = Destroy};
  if (linear->built_in) {
    PetscCall(ProblemCreateSystem(PETSC_COMM_WORLD, &linear->problem, &workload->grid, &linear->A, &linear->b));
    if (linear->problem.kind->voxels) workload->conductivity = Conductivity;
    workload->symmetric = ProblemIsSymmetric(&linear->problem);
  } else {
    PetscCall(SavedSystemLoad(request, current, &workload->grid, &linear->A, &linear->b));
    PetscCall(IsSymmetric(linear->A, &workload->symmetric));
  }
  PetscCall(VecDuplicate(linear->b, &workload->x));
  PetscCall(VecNorm(linear->b, NORM_2, &norm));
  workload->first_norm = (double)norm;
  PetscFunctionReturn(0);
}
