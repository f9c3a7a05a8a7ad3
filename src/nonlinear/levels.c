#include "nonlinear/levels.h"

PetscErrorCode EnsureVector(const NonlinearLevel *level, Vec *vector)
{
  return *vector ? PETSC_SUCCESS : DMCreateGlobalVector(level->dm, vector);
}

PetscErrorCode EvaluateResidual(void *context, Vec x, Vec f)
{
  NonlinearLevel *level = context;
  const UserCallbacks *program = &level->hierarchy->program;

  level->evaluations++;
  return program->evaluate(program->context, level->dm, x, level->rhs, f);
}

PetscErrorCode UpdateResidual(NonlinearLevel *level)
{
  PetscFunctionBegin;
  level->linearisation.current = PETSC_FALSE;
  PetscCall(EvaluateResidual(level, level->x, level->f));
  PetscCall(VecNorm(level->f, NORM_2, &level->norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over a reference to dm. */
static PetscErrorCode AppendLevel(NonlinearHierarchy *hierarchy, DM dm)
{
  NonlinearLevel *level;

  PetscFunctionBegin;
  PetscCall(ArenaNew(hierarchy->arena, 1, &level));
  *level = (NonlinearLevel){.hierarchy = hierarchy, .finer = hierarchy->coarsest, .dm = dm};
  *(level->finer ? &level->finer->coarser : &hierarchy->finest) = level;
  hierarchy->coarsest = level;
  PetscCall(GridCreateFromDMDA(hierarchy->arena, dm, &level->grid));
  PetscCall(ArenaNew(hierarchy->arena, hierarchy->dof, &level->power));
  PetscCall(ProbeCreate(hierarchy->arena, dm, level->grid, &level->linearisation.probe));
  PetscCall(SolverCreate(&level->linearisation.solver));
  PetscCall(EnsureVector(level, &level->work[0]));
  if (!level->finer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EnsureVector(level, &level->x));
  PetscCall(EnsureVector(level, &level->f));
  PetscCall(EnsureVector(level, &level->step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReleaseLevel(NonlinearLevel *level)
{
  Vec *vectors[] = {&level->work[0], &level->work[1],   &level->forcing, &level->fixed,
                    &level->fas_rhs, &level->fas_start, &level->guess};

  PetscFunctionBegin;
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(vectors); n++) PetscCall(VecDestroy(vectors[n]));
  PetscCall(KSPDestroy(&level->krylov.ksp));
  if (level->finer) {
    PetscCall(VecDestroy(&level->x));
    PetscCall(VecDestroy(&level->f));
    PetscCall(VecDestroy(&level->step));
  }
  if (level->linearisation.probe) PetscCall(ProbeRelease(level->linearisation.probe));
  PetscCall(SolverDestroy(&level->linearisation.solver));
  PetscCall(DMDestroy(&level->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NonlinearHierarchyCreate(DM dm, UserCallbacks program, const NonlinearSettings *settings,
                                        NonlinearHierarchy **result)
{
  NonlinearHierarchy *hierarchy;
  DMDAInterpolationType interpolation;
  PetscInt dof;

  PetscFunctionBegin;
  PetscCall(DMDAGetDof(dm, &dof));
  PetscCall(DMDAGetInterpolationType(dm, &interpolation));
  PetscCall(PetscNew(result));
  hierarchy = *result;
  *hierarchy = (NonlinearHierarchy){.program = program, .settings = *settings, .dof = (int)dof};
  hierarchy->centring_known = (PetscBool)(interpolation == DMDA_Q0);
  hierarchy->resampler.centring = interpolation == DMDA_Q0 ? CENTRING_CELL : CENTRING_VERTEX;
  PetscCall(ArenaCreate(&hierarchy->arena));
  PetscCall(PetscObjectReference((PetscObject)dm));
  PetscCall(AppendLevel(hierarchy, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Halves each axis that is long enough. False where there is none. */
static PetscBool CoarserSizes(const Grid *grid, int size[3])
{
  PetscBool any = PETSC_FALSE;

  for (int axis = 0; axis < 3; axis++) {
    const int half = (grid->size[axis] + 1) / 2;

    size[axis] = half >= NONLINEAR_LEAST_POINTS ? half : grid->size[axis];
    if (half >= NONLINEAR_LEAST_POINTS) any = PETSC_TRUE;
  }
  return any;
}

PetscErrorCode NonlinearHierarchyCoarsen(NonlinearHierarchy *hierarchy)
{
  const UserCallbacks *program = &hierarchy->program;
  int size[3];

  PetscFunctionBegin;
  PetscAssert(!hierarchy->finest->coarser, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The hierarchy is already coarsened");
  for (int levels = 1; levels != hierarchy->settings.levels && CoarserSizes(hierarchy->coarsest->grid, size);
       levels++) {
    DM coarse;

    PetscCall(program->coarsen(hierarchy->coarsest->dm, size, &coarse));
    if (!coarse) break;
    PetscCall(AppendLevel(hierarchy, coarse));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NonlinearHierarchyDestroy(NonlinearHierarchy **hierarchy)
{
  PetscFunctionBegin;
  if (!*hierarchy) PetscFunctionReturn(PETSC_SUCCESS);
  for (NonlinearLevel *level = (*hierarchy)->finest; level; level = level->coarser) PetscCall(ReleaseLevel(level));
  PetscCall(ResamplerRelease(&(*hierarchy)->resampler));
  PetscCall(ArenaDestroy(&(*hierarchy)->arena));
  PetscCall(PetscFree(*hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NonlinearHierarchyAttach(NonlinearHierarchy *hierarchy, Vec x, Vec f, Vec step, Vec rhs)
{
  NonlinearLevel *finest = hierarchy->finest;

  PetscFunctionBegin;
  finest->x = x;
  finest->f = f;
  finest->step = step;
  finest->rhs = rhs;
  finest->linearisation.current = PETSC_FALSE;
  PetscCall(VecNorm(f, NORM_2, &finest->norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void NonlinearHierarchyBeginSolve(NonlinearHierarchy *hierarchy)
{
  hierarchy->failure.kind = FAILURE_NONE;
  for (NonlinearLevel *level = hierarchy->finest; level; level = level->coarser) {
    level->linearisations = level->cycles = 0;
    level->evaluations = !level->finer; /* the first residual */
    level->needs_krylov = level->needs_newton = level->linearisation.current = PETSC_FALSE;
  }
}

PetscErrorCode NonlinearHierarchyView(const NonlinearHierarchy *hierarchy, PetscViewer viewer)
{
  const Linearisation *linearisation = &hierarchy->finest->linearisation;
  const PetscBool ready = linearisation->ready;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "%-18s %11s %14s %7s\n", "grid", "evaluations", "linearisations", "cycles"));
  for (const NonlinearLevel *level = hierarchy->finest; level; level = level->coarser) {
    const int *size = level->grid->size, dim = level->grid->dim;
    char name[48];

    PetscCall(PetscSNPrintf(name, sizeof name,
                            dim == 1   ? "%d"
                            : dim == 2 ? "%dx%d"
                                       : "%dx%dx%d",
                            size[0], size[1], size[2]));
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "%-18s %11d %14d %7d%s%s\n", name, level->evaluations, level->linearisations, level->cycles,
        level->needs_newton ? "  Newton took over" : "", level->needs_krylov ? "  with FGMRES" : ""));
  }
  if (hierarchy->failure.kind) PetscCall(PetscViewerASCIIPrintf(viewer, "failure: %s\n", hierarchy->failure.message));
  if (!ready) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "Jacobian on the finest grid, from %s:\n",
                                   linearisation->assumed ? "its row sums and constant couplings" : "coloured probes"));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(SolverView(linearisation->solver, PETSC_FALSE, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
