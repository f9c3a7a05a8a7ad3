/* The methods that work on the matrix as it is: sparse levels, a direct solve, and PETSc's algebraic multigrid. */
#include "cycle/method.h"

/* ---- Sparse levels ---- */

static PetscErrorCode SetUpSparse(Solver *solver, const SolverRows *rows, Failure *failure)
{
  SparseSystem *sparse = &solver->built.sparse;
  SparseRequest request = {.layout = rows->layout,
                           .read = solver->built.system,
                           .interpolates = solver->plan.coarsening == COARSEN_LINEARLY,
                           .owner = rows->owner,
                           .most_levels = solver->plan.most_levels};

  PetscFunctionBegin;
  PetscCall(SolverRowsGetMatrix(rows, &request.matrix));
  const PetscErrorCode created = SparseSystemCreate(solver->arena, &request, sparse, failure);

  PetscCall(MatDestroy(&request.matrix));
  PetscCall(created);
  if (failure->kind) PetscFunctionReturn(PETSC_SUCCESS);
  solver->built.diagnosis.levels = sparse->levels->count;
  solver->built.diagnosis.floats = sparse->levels->floats;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplySparse(Solver *solver, Application how, Vec b, Vec x, Failure *failure PETSC_UNUSED)
{
  return SparseSystemApply(&solver->built.sparse, how.adjoint, b, x);
}

static PetscErrorCode ViewSparse(const Solver *solver, PetscBool counts_cycles PETSC_UNUSED, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "all levels are sparse, because %s\n", solver->plan.why.method));
  PetscCall(SparseLevelsView(solver->built.sparse.levels, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MethodType sparse_method = {SetUpSparse, ApplySparse, ViewSparse, NULL};

/* ---- A direct solve ---- */

static PetscErrorCode ReleaseDirect(void *direct)
{
  return DirectDestroy(direct);
}

static PetscErrorCode SetUpDirect(Solver *solver, const SolverRows *rows, Failure *failure)
{
  const Facts *facts = &solver->situation.facts;
  const int axes = SizeLongAxes(facts->rows.size);
  DirectRequest request = {.owner = rows->owner, .large = (PetscBool)(axes == 3 || (axes == 2 && facts->ranks > 1))};
  Mat matrix, copy;

  PetscFunctionBegin;
  PetscCall(ArenaAdopt(solver->arena, ReleaseDirect, &solver->built.direct));
  PetscCall(SolverRowsGetMatrix(rows, &matrix));
  PetscCall(MatDuplicate(matrix, MAT_COPY_VALUES, &copy));
  if (axes > 1) PetscCall(MatGetBlockSize(rows->layout->rows.matrix, &request.block));
  PetscCall(MatDestroy(&matrix));
  PetscCall(DirectCreate(&copy, request, &solver->built.direct, failure));
  /* Only the check of the right-hand side tells whether it does. */
  solver->built.diagnosis.floats = solver->built.diagnosis.null_space_known;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyDirect(Solver *solver, Application how, Vec b, Vec x, Failure *failure PETSC_UNUSED)
{
  return DirectSolve(solver->built.direct, how.adjoint, b, x);
}

static PetscErrorCode ViewDirect(const Solver *solver, PetscBool counts_cycles PETSC_UNUSED, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "the matrix is factored, because %s\n", solver->plan.why.method));
  PetscCall(DirectView(solver->built.direct, PETSC_FALSE, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MethodType direct_method = {SetUpDirect, ApplyDirect, ViewDirect, NULL};

/* ---- The fallback ---- */

static const char *FallbackName(void)
{
  return PetscDefined(HAVE_HYPRE) ? "BoomerAMG" : "GAMG";
}

static PetscErrorCode ReleaseFallback(void *pc)
{
  return PCDestroy(pc);
}

/* GAMG's own smoother is Chebyshev's, whose estimate of the eigenvalues fails at a high contrast. */
static PetscErrorCode RelaxGAMGBySOR(PC pc)
{
  PetscInt levels = 0;
  PetscBool is_gamg;
  KSP smoother;
  PC sweep;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCGAMG, &is_gamg));
  if (is_gamg) PetscCall(PCMGGetLevels(pc, &levels));
  for (PetscInt level = 1; level < levels; level++) {
    PetscCall(PCMGGetSmoother(pc, level, &smoother));
    PetscCall(KSPSetType(smoother, KSPRICHARDSON));
    PetscCall(KSPGetPC(smoother, &sweep));
    PetscCall(PCSetType(sweep, PCSOR));
    PetscCall(KSPSetFromOptions(smoother));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over the reference to the matrix. */
static PetscErrorCode CreateFallback(Solver *solver, Mat *matrix, PC *pc)
{
  const Facts *facts = &solver->situation.facts;
  PetscObject owner = solver->built.owner;
  const char *prefix = NULL;
  PetscOptions options = NULL;
  char type[64];

  PetscFunctionBegin;
  if (owner) PetscCall(PetscObjectGetOptionsPrefix(owner, &prefix));
  if (owner) PetscCall(PetscObjectGetOptions(owner, &options));
  PetscCall(ArenaAdopt(solver->arena, ReleaseFallback, pc));
  PetscCall(PCCreate(PetscObjectComm((PetscObject)*matrix), pc));
  PetscCall(PetscObjectSetOptions((PetscObject)*pc, options));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*pc, owner, 1));
  PetscCall(PCSetOptionsPrefix(*pc, prefix));
  PetscCall(PCAppendOptionsPrefix(*pc, "terrace_fallback_"));
  PetscCall(PCSetOperators(*pc, *matrix, *matrix));
  PetscCall(MatDestroy(matrix));
  PetscCall(PetscStrncpy(type, PetscDefined(HAVE_HYPRE) ? PCHYPRE : PCGAMG, sizeof type));
  PetscCall(PCGetOptionsPrefix(*pc, &prefix));
  PetscCall(PetscOptionsGetString(options, prefix, "-pc_type", type, sizeof type, NULL));
  PetscCall(PCSetType(*pc, type));
  /* By default GAMG aggregates across the weakest couplings too, and so would lose the same regions. */
  PetscCall(PCGAMGSetThreshold(*pc, (PetscReal[]){0.01}, 1));
  /* A smoothed interpolation can diverge on a flow, which nothing rules out where there is no grid. */
  if (facts->sparse && facts->rows.dof == 1) PetscCall(PCGAMGSetNSmooths(*pc, 0));
  PetscCall(PCSetFromOptions(*pc));
  PetscCall(PCSetUp(*pc));
  PetscCall(RelaxGAMGBySOR(*pc));
  /* It is renewed when Terrace is, and not when the matrix changes. */
  PetscCall(PCSetReusePreconditioner(*pc, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpFallback(Solver *solver, const SolverRows *rows, Failure *failure PETSC_UNUSED)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(ArenaTrim(solver->arena, PETSC_TRUE));
  PetscCall(SolverRowsGetMatrix(rows, &matrix));
  if (!solver->announced)
    PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)matrix), PETSC_STDERR,
                           "Terrace: note: this matrix is handed to PETSc's %s, because %s.\n", FallbackName(),
                           solver->plan.why.method));
  solver->announced = solver->built.diagnosis.falls_back = true;
  PetscCall(CreateFallback(solver, &matrix, solver->built.fallback));
  solver->built.diagnosis.floats = solver->built.diagnosis.null_space_known;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* BoomerAMG's own transposed cycle does not take its default smoother. */
static PetscErrorCode ApplyFallback(Solver *solver, Application how, Vec b, Vec x, Failure *failure PETSC_UNUSED)
{
  PC *fallback = solver->built.fallback;
  Mat matrix, adjoint;

  PetscFunctionBegin;
  if (how.adjoint && !fallback[1]) {
    PetscCall(PCGetOperators(fallback[0], &matrix, NULL));
    PetscCall(MatHermitianTranspose(matrix, MAT_INITIAL_MATRIX, &adjoint));
    PetscCall(CreateFallback(solver, &adjoint, &fallback[1]));
  }
  PetscCall(PCApply(fallback[how.adjoint], b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewFallback(const Solver *solver, PetscBool counts_cycles PETSC_UNUSED, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "fallback to %s, because %s\n", FallbackName(), solver->plan.why.method));
  PetscCall(PCView(solver->built.fallback[0], viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MethodType fallback_method = {SetUpFallback, ApplyFallback, ViewFallback, NULL};
