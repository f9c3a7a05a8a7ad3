#include "coarse/solver.h"

#include <math.h>
#include <petsc/private/petscimpl.h>
#include "base/tuning.h"
#include "coarse/distributed.h"

static const char PREFIX[] = "terrace_coarse_";

/* Sets of unknowns joined by couplings, with what their root needs to know of them. */
typedef struct {
  PetscInt parent, strongest;
  PetscBool anchored;
} Member;

struct CoarseSolver {
  PetscObject owner;
  PetscBool distributed;
  PetscInt count;
  double *scale; /* of each row and column */
  Member *members;
  Mat matrix;
  KSP ksp;     /* where the user gave it options, or it is distributed */
  Mat factors; /* otherwise */
  Vec b, x;
};

static PetscInt Root(Member members[], PetscInt unknown)
{
  while (members[unknown].parent != unknown)
    unknown = members[unknown].parent = members[members[unknown].parent].parent;
  return unknown;
}

static PetscErrorCode Release(void *object)
{
  CoarseSolver *solver = object;

  PetscFunctionBegin;
  PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(MatDestroy(&solver->matrix));
  PetscCall(MatDestroy(&solver->factors));
  PetscCall(VecDestroy(&solver->b));
  PetscCall(VecDestroy(&solver->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseSolverCreate(Arena *arena, MPI_Comm comm, PetscObject owner, PetscInt count, PetscInt row_length,
                                  const double diagonal[], CoarseSolver **result)
{
  CoarseSolver *solver;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &solver));
  *solver = (CoarseSolver){.owner = owner, .distributed = (PetscBool)(comm != MPI_COMM_NULL), .count = count};
  PetscCall(ArenaAdopt(arena, Release, solver));
  PetscCall(ArenaNew(arena, count, &solver->scale));
  PetscCall(ArenaNew(arena, count, &solver->members));
  PetscCall(MatCreateAIJ(solver->distributed ? comm : PETSC_COMM_SELF, count, count, PETSC_DETERMINE, PETSC_DETERMINE,
                         PetscMin(row_length, count), NULL, 0, NULL, &solver->matrix));
  for (PetscInt unknown = 0; unknown < count; unknown++) {
    solver->scale[unknown] = diagonal[unknown] != 0 ? 1 / sqrt(fabs(diagonal[unknown])) : 1;
    solver->members[unknown] = (Member){unknown, unknown, (PetscBool)(diagonal[unknown] == 0)};
    if (diagonal[unknown] == 0) PetscCall(MatSetValue(solver->matrix, unknown, unknown, 1, ADD_VALUES));
  }
  *result = solver;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseSolverAddEntries(CoarseSolver *solver, PetscInt row, PetscInt count, const PetscInt columns[],
                                      PetscScalar values[], PetscBool anchored)
{
  Member *members = solver->members;

  PetscFunctionBegin;
  if (anchored) members[columns[0]].anchored = PETSC_TRUE;
  for (PetscInt e = 0; e < count; e++) {
    values[e] *= solver->scale[row] * solver->scale[columns[e]];
    members[Root(members, columns[e])].parent = Root(members, columns[0]);
  }
  PetscCall(MatSetValues(solver->matrix, 1, &row, count, columns, values, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Doubling one diagonal entry of a floating region picks, of all solutions, the one that is zero there. */
static PetscErrorCode PinFloatingRegions(CoarseSolver *solver, int *floating)
{
  Member *members = solver->members;

  PetscFunctionBegin;
  *floating = 0;
  for (PetscInt unknown = 0; unknown < solver->count; unknown++) {
    Member *root = &members[Root(members, unknown)];

    if (members[unknown].anchored) root->anchored = PETSC_TRUE;
    if (solver->scale[unknown] < solver->scale[root->strongest]) root->strongest = unknown;
  }
  for (PetscInt unknown = 0; unknown < solver->count; unknown++) {
    if (members[unknown].parent != unknown || members[unknown].anchored) continue;
    PetscCall(MatSetValue(solver->matrix, members[unknown].strongest, members[unknown].strongest, 1, ADD_VALUES));
    ++*floating;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A null vector other than a constant, such as a rotation, shows as a vanishing pivot, and is pinned there. */
static const MatFactorInfo PINNING = {
    .fill = 5, .zeropivot = VANISHING_PIVOT, .shifttype = MAT_SHIFT_INBLOCKS, .shiftamount = 1};

static MatOrderingType Ordering(const CoarseSolver *solver)
{
  return solver->count > BANDED_UNKNOWNS ? MATORDERINGND : MATORDERINGNATURAL;
}

static PetscErrorCode Factor(CoarseSolver *solver)
{
  IS rows, columns;

  PetscFunctionBegin;
  PetscCall(MatGetOrdering(solver->matrix, Ordering(solver), &rows, &columns));
  PetscCall(MatGetFactor(solver->matrix, MATSOLVERPETSC, MAT_FACTOR_LU, &solver->factors));
  PetscCall(MatLUFactorSymbolic(solver->factors, solver->matrix, rows, columns, &PINNING));
  PetscCall(MatLUFactorNumeric(solver->factors, solver->matrix, &PINNING));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateKSP(CoarseSolver *solver)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PETSC_COMM_SELF, &solver->ksp));
  PetscCall(PetscObjectSetOptions((PetscObject)solver->ksp, solver->owner->options));
  PetscCall(KSPSetOperators(solver->ksp, solver->matrix, solver->matrix));
  PetscCall(KSPSetType(solver->ksp, KSPPREONLY));
  PetscCall(KSPSetOptionsPrefix(solver->ksp, solver->owner->prefix));
  PetscCall(KSPAppendOptionsPrefix(solver->ksp, PREFIX));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)solver->ksp, solver->owner, 1));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, solver->owner->options));
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(PCFactorSetMatOrderingType(pc, Ordering(solver)));
  PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_INBLOCKS));
  PetscCall(PCFactorSetZeroPivot(pc, PINNING.zeropivot));
  PetscCall(PCFactorSetShiftAmount(pc, PINNING.shiftamount));
  PetscCall(KSPSetFromOptions(solver->ksp));
  PetscCall(KSPSetUp(solver->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSP and its options take as long to set up as all the levels of a small grid, so it is made only on demand. */
PetscErrorCode CoarseSolverHasOptions(PetscObject owner, PetscBool *wanted)
{
  char *all;

  PetscFunctionBegin;
  *wanted = PETSC_FALSE;
  if (!owner) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsHasHelp(owner->options, wanted));
  PetscCall(PetscOptionsGetAll(owner->options, &all));
  PetscCall(PetscStrtolower(all));
  if (strstr(all, PREFIX)) *wanted = PETSC_TRUE;
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseSolverFinish(CoarseSolver *solver, int *floating)
{
  PetscBool wanted = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PinFloatingRegions(solver, floating));
  PetscCall(MatAssemblyBegin(solver->matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(solver->matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(solver->matrix, &solver->x, &solver->b));
  if (solver->distributed) PetscFunctionReturn(DistributedSolverCreate(solver->matrix, PETSC_TRUE, &solver->ksp));
  PetscCall(CoarseSolverHasOptions(solver->owner, &wanted));
  PetscCall(wanted ? CreateKSP(solver) : Factor(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseSolverSolve(CoarseSolver *solver, PetscBool adjoint, PetscScalar values[])
{
  const PetscScalar *solution;
  PetscScalar *load;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(solver->b, &load));
  for (PetscInt u = 0; u < solver->count; u++)
    load[u] = solver->scale[u] * (adjoint ? PetscConj(values[u]) : values[u]);
  PetscCall(VecRestoreArrayWrite(solver->b, &load));
  if (solver->ksp)
    PetscCall((adjoint ? KSPSolveTranspose : KSPSolve)(solver->ksp, solver->b, solver->x));
  else
    PetscCall((adjoint ? MatSolveTranspose : MatSolve)(solver->factors, solver->b, solver->x));
  PetscCall(VecGetArrayRead(solver->x, &solution));
  for (PetscInt u = 0; u < solver->count; u++)
    values[u] = solver->scale[u] * (adjoint ? PetscConj(solution[u]) : solution[u]);
  PetscCall(VecRestoreArrayRead(solver->x, &solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseSolverView(const CoarseSolver *solver, PetscBool singular, PetscViewer viewer)
{
  int has_options = solver && solver->ksp && !solver->distributed;
  PetscViewer own;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &has_options, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)viewer)));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %s%s%s\n",
                                   has_options                     ? "solved by this KSP"
                                   : solver && solver->distributed ? "direct solve on all ranks, by "
                                                                   : "direct solve",
                                   solver && solver->distributed ? DistributedPackage() : "",
                                   singular ? ", singular" : ""));
  if (!has_options) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerGetSubViewer(viewer, PETSC_COMM_SELF, &own));
  if (solver) PetscCall(KSPView(solver->ksp, own));
  PetscCall(PetscViewerRestoreSubViewer(viewer, PETSC_COMM_SELF, &own));
  PetscCall(PetscViewerFlush(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
