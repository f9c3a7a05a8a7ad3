#include "coarse/solver.h"

#include <math.h>
#include <petsc/private/petscimpl.h>
#include "base/tuning.h"

static const char PREFIX[] = "terrace_coarse_";

/* Sets of unknowns joined by couplings, with what their root needs to know of them. */
typedef struct {
  PetscInt parent, strongest;
  PetscBool anchored;
} Member;

struct CoarseSolver {
  PetscObject owner;
  PetscInt count;
  double *scale; /* of each row and column */
  Member *members;
  Mat matrix;
  KSP ksp;
  Vec b, x;
  PetscBool has_options;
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
  PetscCall(VecDestroy(&solver->b));
  PetscCall(VecDestroy(&solver->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseSolverCreate(Arena *arena, PetscObject owner, PetscInt count, PetscInt row_length,
                                  const double diagonal[], CoarseSolver **result)
{
  CoarseSolver *solver;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &solver));
  *solver = (CoarseSolver){.owner = owner, .count = count};
  PetscCall(ArenaAdopt(arena, Release, solver));
  PetscCall(ArenaNew(arena, count, &solver->scale));
  PetscCall(ArenaNew(arena, count, &solver->members));
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, count, count, PetscMin(row_length, count), NULL, &solver->matrix));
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

/* Reading all of a KSP's options takes as long as a small grid's whole set-up, so it is done only if one is given. */
static PetscErrorCode ReadOptions(CoarseSolver *solver)
{
  PetscOptions options = solver->owner->options;
  PetscBool help;
  char *all;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasHelp(options, &help));
  PetscCall(PetscOptionsGetAll(options, &all));
  PetscCall(PetscStrtolower(all));
  solver->has_options = (PetscBool)(strstr(all, PREFIX) != NULL);
  PetscCall(PetscFree(all));
  if (!solver->has_options && !help) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectSetOptions((PetscObject)solver->ksp, options));
  PetscCall(KSPSetOptionsPrefix(solver->ksp, solver->owner->prefix));
  PetscCall(KSPAppendOptionsPrefix(solver->ksp, PREFIX));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)solver->ksp, solver->owner, 1));
  PetscCall(KSPSetFromOptions(solver->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseSolverFinish(CoarseSolver *solver, int *floating)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(PinFloatingRegions(solver, floating));
  PetscCall(MatAssemblyBegin(solver->matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(solver->matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(solver->matrix, &solver->x, &solver->b));
  PetscCall(KSPCreate(PETSC_COMM_SELF, &solver->ksp));
  PetscCall(KSPSetOperators(solver->ksp, solver->matrix, solver->matrix));
  PetscCall(KSPSetType(solver->ksp, KSPPREONLY));
  PetscCall(KSPSetOptionsPrefix(solver->ksp, PREFIX));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  if (solver->owner) PetscCall(PetscObjectSetOptions((PetscObject)pc, solver->owner->options));
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(PCFactorSetMatOrderingType(pc, solver->count > BANDED_UNKNOWNS ? MATORDERINGND : MATORDERINGNATURAL));
  /* Any other null vector, such as a rotation, shows as a vanishing pivot, and is pinned there in the same way. */
  PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_INBLOCKS));
  PetscCall(PCFactorSetZeroPivot(pc, 1e-12));
  PetscCall(PCFactorSetShiftAmount(pc, 1));
  if (solver->owner) PetscCall(ReadOptions(solver));
  PetscCall(KSPSetUp(solver->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseSolverSolve(CoarseSolver *solver, PetscBool transpose, double values[])
{
  const PetscScalar *solution;
  PetscScalar *load;
  PC pc;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(solver->b, &load));
  for (PetscInt u = 0; u < solver->count; u++) load[u] = solver->scale[u] * values[u];
  PetscCall(VecRestoreArrayWrite(solver->b, &load));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  /* The default KSP only applies its PC, after a search of the options that costs as much. */
  if (solver->has_options)
    PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(solver->ksp, solver->b, solver->x));
  else
    PetscCall((transpose ? PCApplyTranspose : PCApply)(pc, solver->b, solver->x));
  PetscCall(VecGetArrayRead(solver->x, &solution));
  for (PetscInt u = 0; u < solver->count; u++) values[u] = solver->scale[u] * PetscRealPart(solution[u]);
  PetscCall(VecRestoreArrayRead(solver->x, &solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseSolverView(const CoarseSolver *solver, PetscBool singular, PetscViewer viewer)
{
  int has_options = solver && solver->has_options;
  PetscViewer own;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &has_options, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)viewer)));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %s%s\n", has_options ? "solved by this KSP" : "direct solve",
                                   singular ? ", singular" : ""));
  if (!has_options) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerGetSubViewer(viewer, PETSC_COMM_SELF, &own));
  if (solver) PetscCall(KSPView(solver->ksp, own));
  PetscCall(PetscViewerRestoreSubViewer(viewer, PETSC_COMM_SELF, &own));
  PetscCall(PetscViewerFlush(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
