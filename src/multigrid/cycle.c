/* V, W and F cycles, and full multigrid.

   Steps on a level are queued, and run together when another level needs their result. So all that lies between
   two visits to the coarser level (prolongation, sweeps, residual, restriction) is one pass through memory. */
#include "multigrid/hierarchy.h"

static const Method *MethodOf(const Level *level, const Application *how)
{
  return &level->method[how->adjoint];
}

static PetscErrorCode Flush(Workspace *workspace, PetscLogEvent event)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  PetscCall(WavefrontFlush(&workspace->pass));
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the right-hand side to the ranks that work on the level. */
static PetscErrorCode Enter(Level *level)
{
  PetscFunctionBegin;
  if (!level->move) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Flush(level->arrival, multigrid_events.descend));
  PetscCall(MoveForward(level->move, level->arrival->b, level->work->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the solution back. */
static PetscErrorCode Leave(Level *level)
{
  PetscFunctionBegin;
  if (!level->move) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Flush(level->work, multigrid_events.ascend));
  PetscCall(MoveBack(level->move, level->work->x, level->arrival->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Smooth(Level *level, const Application *how, PetscBool after, PetscBool from_zero)
{
  /* The adjoint of a cycle has its two sets of sweeps exchanged, and each reversed. */
  const PetscBool post = (PetscBool)(after != how->adjoint), reversed = (PetscBool)(post && how->symmetric);
  Workspace *work = level->work;

  return SmootherSweep(MethodOf(level, how)->smoother, &work->pass,
                       post ? level->plan.post_sweeps : level->plan.pre_sweeps,
                       reversed != how->adjoint ? SWEEP_BACKWARD : SWEEP_FORWARD, from_zero, work->x, work->b);
}

static Step TransferStep(const Level *level, StepKernel run, const Weights *weights, Field *coarse)
{
  return (Step){.run = run,
                .operands = weights,
                .x = level->work->x,
                .b = level->work->b,
                .other = coarse,
                .weight = level->transfer->scale,
                .colours = ALL_COLOURS,
                .reads = level->work->x,
                .writes = level->work->x};
}

static PetscErrorCode RestrictResidual(Level *level, const Application *how)
{
  const Method *method = MethodOf(level, how);
  Field *coarse = level->coarser->arrival->b;
  Step step = TransferStep(level, method->op->kernels->restrict_residual, &method->restriction, coarse);

  PetscFunctionBegin;
  step.reach = REACH_NEIGHBOURS;
  step.writes = NULL;
  FieldZero(coarse);
  PetscCall(WavefrontAdd(&level->work->pass, step));
  PetscCall(Flush(level->work, multigrid_events.descend));
  PetscCall(FieldAccumulate(coarse));
  PetscCall(Enter(level->coarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCorrection(Level *level, const Application *how)
{
  const Method *method = MethodOf(level, how);
  Workspace *coarse = level->coarser->arrival;

  PetscFunctionBegin;
  PetscCall(Leave(level->coarser));
  PetscCall(Flush(coarse, multigrid_events.ascend));
  PetscCall(FieldExchange(coarse->x, ALL_AXES));
  PetscCall(WavefrontAdd(&level->work->pass,
                         TransferStep(level, method->op->kernels->prolong, &method->prolongation, coarse->x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveDirectly(Level *level, const Application *how)
{
  PetscFunctionBegin;
  PetscCall(Flush(level->work, multigrid_events.descend));
  PetscCall(PetscLogEventBegin(multigrid_events.direct, 0, 0, 0, 0));
  PetscCall(DirectSolve(level->direct, how->adjoint, level->work->b, level->work->x));
  PetscCall(PetscLogEventEnd(multigrid_events.direct, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cycle(Level *level, const Application *how, CycleKind kind, PetscBool from_zero)
{
  PetscFunctionBegin;
  if (level->direct) {
    if (from_zero) PetscCall(SolveDirectly(level, how));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Smooth(level, how, PETSC_FALSE, from_zero));
  if (level->coarser) {
    /* An F cycle is followed by a V cycle; in the adjoint they change places. */
    const CycleKind visits[2] = {kind == CYCLE_F && how->adjoint ? CYCLE_V : kind,
                                 kind == CYCLE_F && !how->adjoint ? CYCLE_V : kind};

    PetscCall(RestrictResidual(level, how));
    for (int visit = 0; visit < (kind == CYCLE_V ? 1 : 2); visit++)
      PetscCall(Cycle(level->coarser, how, visits[visit], (PetscBool)(visit == 0)));
    PetscCall(AddCorrection(level, how));
  }
  PetscCall(Smooth(level, how, PETSC_TRUE, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Interpolation alone takes a solution to zero at Dirichlet walls. So each level starts from what the walls' values
   add to an interpolant, and the coarser level solves for the rest. */
static PetscErrorCode FullMultigrid(Level *level, const Application *how, int cycles)
{
  const Method *method = MethodOf(level, how);

  PetscFunctionBegin;
  if (level->coarser) {
    PetscCall(WavefrontAdd(&level->work->pass, TransferStep(level, method->op->kernels->ground, &method->prolongation,
                                                            level->coarser->arrival->x)));
    PetscCall(RestrictResidual(level, how));
    PetscCall(FullMultigrid(level->coarser, how, cycles));
    PetscCall(AddCorrection(level, how));
  }
  for (int cycle = 0; cycle < cycles; cycle++)
    PetscCall(Cycle(level, how, CYCLE_V, (PetscBool)(!level->coarser && cycle == 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleSolve(Multigrid *multigrid, Application how)
{
  const CycleKind kind = how.full ? CYCLE_FULL : multigrid->settings.cycle;
  const int cycles = how.cycles > 0 ? how.cycles : multigrid->cycles;
  Level *finest = multigrid->finest;

  PetscFunctionBegin;
  PetscCall(Enter(finest));
  if (kind == CYCLE_FULL)
    PetscCall(FullMultigrid(finest, &how, cycles));
  else
    for (int cycle = 0; cycle < cycles; cycle++) PetscCall(Cycle(finest, &how, kind, (PetscBool)(cycle == 0)));
  PetscCall(Leave(finest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
