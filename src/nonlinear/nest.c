#include "nonlinear/nest.h"

/* On fewer points a nonlinear problem is apt to lose its solution. */
enum { LEAST_POINTS = 7 };

PetscErrorCode TierNeedVector(const Tier *tier, Vec *vector)
{
  PetscFunctionBegin;
  if (!*vector) PetscCall(DMCreateGlobalVector(tier->dm, vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TierEvaluate(void *context, Vec x, Vec f)
{
  Tier *tier = context;
  const UserProgram *program = &tier->nest->program;

  PetscFunctionBegin;
  tier->evaluations++;
  PetscCall(program->evaluate(program->context, tier->dm, x, tier->rhs, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TierRefresh(Tier *tier)
{
  PetscFunctionBegin;
  tier->linearisation.current = PETSC_FALSE;
  PetscCall(TierEvaluate(tier, tier->x, tier->f));
  PetscCall(VecNorm(tier->f, NORM_2, &tier->norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over a reference to dm. */
static PetscErrorCode AppendTier(Nest *nest, DM dm)
{
  Tier *tier;

  PetscFunctionBegin;
  PetscCall(ArenaNew(nest->arena, 1, &tier));
  *tier = (Tier){.nest = nest, .finer = nest->coarsest, .dm = dm};
  *(tier->finer ? &tier->finer->coarser : &nest->finest) = tier;
  nest->coarsest = tier;
  PetscCall(GridCreateFromDMDA(nest->arena, dm, &tier->grid));
  PetscCall(ArenaNew(nest->arena, nest->dof, &tier->power));
  PetscCall(ProbeCreate(nest->arena, dm, tier->grid, &tier->linearisation.probe));
  PetscCall(MultigridCreate(&tier->linearisation.multigrid));
  PetscCall(TierNeedVector(tier, &tier->work[0]));
  if (!tier->finer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TierNeedVector(tier, &tier->x));
  PetscCall(TierNeedVector(tier, &tier->f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReleaseTier(Tier *tier)
{
  Vec *vectors[] = {&tier->work[0], &tier->work[1],   &tier->forcing,         &tier->fixed,
                    &tier->fas_rhs, &tier->fas_start, &tier->krylov_residual, &tier->guess};

  PetscFunctionBegin;
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(vectors); n++) PetscCall(VecDestroy(vectors[n]));
  for (int n = 0; n < KRYLOV_DIRECTIONS; n++) {
    PetscCall(VecDestroy(&tier->direction[n]));
    PetscCall(VecDestroy(&tier->image[n]));
  }
  if (tier->finer) {
    PetscCall(VecDestroy(&tier->x));
    PetscCall(VecDestroy(&tier->f));
  }
  if (tier->linearisation.probe) PetscCall(ProbeRelease(tier->linearisation.probe));
  PetscCall(MultigridDestroy(&tier->linearisation.multigrid));
  PetscCall(DMDestroy(&tier->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NestCreate(DM dm, UserProgram program, const NonlinearSettings *settings, Nest **result)
{
  Nest *nest;
  DMDAInterpolationType interpolation;
  PetscInt dof;

  PetscFunctionBegin;
  PetscCall(DMDAGetDof(dm, &dof));
  PetscCall(DMDAGetInterpolationType(dm, &interpolation));
  PetscCall(PetscNew(result));
  nest = *result;
  *nest = (Nest){.program = program, .settings = *settings, .dof = (int)dof, .good_norm = -1};
  nest->centring_known = (PetscBool)(interpolation == DMDA_Q0);
  nest->resampler.centring = interpolation == DMDA_Q0 ? CENTRING_CELL : CENTRING_VERTEX;
  PetscCall(ArenaCreate(&nest->arena));
  PetscCall(PetscObjectReference((PetscObject)dm));
  PetscCall(AppendTier(nest, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Halves each axis that is long enough. False where there is none. */
static PetscBool CoarserSizes(const Grid *grid, int size[3])
{
  PetscBool any = PETSC_FALSE;

  for (int axis = 0; axis < 3; axis++) {
    const int half = (grid->size[axis] + 1) / 2;

    size[axis] = half >= LEAST_POINTS ? half : grid->size[axis];
    if (half >= LEAST_POINTS) any = PETSC_TRUE;
  }
  return any;
}

PetscErrorCode NestCoarsen(Nest *nest)
{
  const UserProgram *program = &nest->program;
  int size[3];

  PetscFunctionBegin;
  for (int tiers = 1; tiers != nest->settings.levels && CoarserSizes(nest->coarsest->grid, size); tiers++) {
    DM coarse;

    PetscCall(program->coarsen(program->context, nest->coarsest->dm, size, &coarse));
    if (!coarse) break;
    PetscCall(AppendTier(nest, coarse));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NestDestroy(Nest **nest)
{
  PetscFunctionBegin;
  if (!*nest) PetscFunctionReturn(PETSC_SUCCESS);
  for (Tier *tier = (*nest)->finest; tier; tier = tier->coarser) PetscCall(ReleaseTier(tier));
  PetscCall(ResamplerRelease(&(*nest)->resampler));
  PetscCall(ArenaDestroy(&(*nest)->arena));
  PetscCall(PetscFree(*nest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NestBeginSolve(Nest *nest, Vec x, Vec f, Vec rhs)
{
  PetscFunctionBegin;
  nest->finest->x = x;
  nest->finest->f = f;
  nest->finest->rhs = rhs;
  PetscCall(VecDestroy(&nest->finest->guess));
  nest->failure.kind = FAILURE_NONE;
  for (Tier *tier = nest->finest; tier; tier = tier->coarser) {
    tier->evaluations = tier->linearisations = tier->cycles = 0;
    tier->needs_krylov = tier->needs_newton = tier->linearisation.current = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewCounts(const Nest *nest, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "%-18s %11s %14s %7s\n", "grid", "evaluations", "linearisations", "cycles"));
  for (const Tier *tier = nest->finest; tier; tier = tier->coarser) {
    const int *size = tier->grid->size, dim = tier->grid->dim;
    char name[48];

    PetscCall(PetscSNPrintf(name, sizeof name,
                            dim == 1   ? "%d"
                            : dim == 2 ? "%dx%d"
                                       : "%dx%dx%d",
                            size[0], size[1], size[2]));
    PetscCall(PetscViewerASCIIPrintf(viewer, "%-18s %11d %14d %7d%s%s\n", name, tier->evaluations, tier->linearisations,
                                     tier->cycles, tier->needs_newton ? "  Newton took over" : "",
                                     tier->needs_krylov ? "  with GCR" : ""));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NestView(const Nest *nest, PetscViewer viewer)
{
  const Linearisation *linearisation = &nest->finest->linearisation;
  const PetscBool ready = linearisation->ready;

  PetscFunctionBegin;
  PetscCall(ViewCounts(nest, viewer));
  if (nest->failure.kind) PetscCall(PetscViewerASCIIPrintf(viewer, "failure: %s\n", nest->failure.message));
  if (!ready) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "Jacobian on the finest grid, from %s:\n",
                                   linearisation->assumed ? "its row sums and constant couplings" : "coloured probes"));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(MultigridView(linearisation->multigrid, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
