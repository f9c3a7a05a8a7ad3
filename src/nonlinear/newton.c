/* Newton-multigrid. While it converges fast it is the chord method: cycles with the last Jacobian, and one evaluation.
   Once it does not, steps solve the true Newton equation by FGMRES and search along the result. */
#include "nonlinear/newton.h"
#include "nonlinear/krylov.h"
#include "nonlinear/linearisation.h"

/* Subtracts the step from x, and leaves the old x in work[0]. One pass also gives both norms. */
static PetscErrorCode TakeStep(NonlinearLevel *level, StepResult *result)
{
  const ptrdiff_t rows = GridOwnedPoints(level->grid) * level->hierarchy->dof;
  PetscReal step_squared = 0, x_squared = 0, squares[2];
  const PetscScalar *step;
  PetscScalar *x, *old_x;

  PetscFunctionBegin;
  PetscCall(VecGetArray(level->x, &x));
  PetscCall(VecGetArrayRead(level->step, &step));
  PetscCall(VecGetArrayWrite(level->work[0], &old_x));
  for (ptrdiff_t row = 0; row < rows; row++) {
    const PetscScalar old = x[row], change = step[row], moved = old - change;

    x[row] = moved;
    old_x[row] = old;
    step_squared += PetscRealPart(change * PetscConj(change));
    x_squared += PetscRealPart(moved * PetscConj(moved));
  }
  PetscCall(VecRestoreArrayWrite(level->work[0], &old_x));
  PetscCall(VecRestoreArrayRead(level->step, &step));
  PetscCall(VecRestoreArray(level->x, &x));
  squares[0] = step_squared;
  squares[1] = x_squared;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPIU_REAL, MPIU_SUM, level->grid->comm));
  result->step_norm = PetscSqrtReal(squares[0]);
  result->x_norm = PetscSqrtReal(squares[1]);
  result->damping = 1;
  PetscCall(UpdateResidual(level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UndoStep(NonlinearLevel *level, PetscBool was_current)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(level->work[0], level->x));
  PetscCall(UpdateResidual(level));
  level->linearisation.current = was_current;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shortens the step just taken, towards the minimum of a parabola in the squared norm, until the residual falls. */
static PetscErrorCode Backtrack(NonlinearLevel *level, PetscReal old_norm, StepResult *result)
{
  PetscReal fraction = 1;

  PetscFunctionBegin;
  while (!(level->norm < (1 - NEWTON_ARMIJO_SLOPE * fraction) * old_norm)) {
    const PetscReal growth = PetscSqr(level->norm / old_norm), best = fraction / (growth - 1 + 2 * fraction);
    const PetscReal shrink = PetscIsInfOrNanReal(growth) ? 0.25 : PetscClipInterval(best, 0.1, 0.5);

    fraction *= shrink;
    if (fraction < NEWTON_SHORTEST_STEP || !(fraction * result->step_norm > NEWTON_SHORTEST_STEP * result->x_norm)) {
      result->status = STEP_NO_DESCENT;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    PetscCall(VecWAXPY(level->x, -fraction, level->step, level->work[0]));
    PetscCall(UpdateResidual(level));
  }
  if (fraction == 1) PetscFunctionReturn(PETSC_SUCCESS);
  result->damping = fraction;
  PetscCall(VecScale(level->step, fraction));
  PetscCall(VecNorm(level->x, NORM_2, &result->x_norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a new linearisation would save more steps than it costs. Costs are in evaluations of the residual. */
static PetscBool RenewalPays(const NonlinearLevel *level, PetscReal rate, PetscReal target)
{
  const Probe *probe = level->linearisation.probe;
  const double probing = level->hierarchy->dof * (probe->stencil.trusted   ? 1
                                                  : probe->stencil.uniform ? 2
                                                                           : probe->colouring.colours + 1);
  const double remaining = log(PetscMax(target / level->norm, 1e-10));

  return (PetscBool)(rate > 0 && remaining < 0 &&
                     NEWTON_STEP_COST * (remaining / log(rate) -
                                         remaining / log(pow(NEWTON_CYCLE_REDUCTION, NEWTON_MOST_CYCLES))) >
                         NEWTON_SET_UP_COST + probing);
}

/* x -= M f. A slow step is kept, but the next one is taken with more care. */
static PetscErrorCode ChordStep(NonlinearLevel *level, PetscReal target, StepResult *result)
{
  const PetscReal old_norm = level->norm;
  const int cycles = target >= NEWTON_CYCLE_REDUCTION * old_norm ? 1 : NEWTON_MOST_CYCLES;
  PetscBool solved, was_current;

  PetscFunctionBegin;
  PetscCall(Linearise(level, PETSC_FALSE));
  was_current = level->linearisation.current;
  PetscCall(ApplyInverseJacobian(level, cycles, level->f, level->step, &solved));
  result->status = STEP_NO_LINEAR_SOLVE;
  if (solved) {
    level->cycles += cycles;
    PetscCall(TakeStep(level, result));
    result->status = level->norm < NEWTON_USEFUL_REDUCTION * old_norm ? STEP_TAKEN : STEP_NO_DESCENT;
    result->measures_error = (PetscBool)(level->norm <= NEWTON_FAST_REDUCTION * old_norm);
    if (result->measures_error) {
      if (!was_current && cycles == NEWTON_MOST_CYCLES && RenewalPays(level, level->norm / old_norm, target))
        (void)RequestBetterLinearisation(level);
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    if (result->status != STEP_TAKEN) PetscCall(UndoStep(level, was_current));
  }
  if (was_current)
    level->needs_krylov = PETSC_TRUE;
  else
    (void)RequestBetterLinearisation(level);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NewtonDirection(NonlinearLevel *level, PetscReal tolerance, PetscReal enough, PetscReal acceptable,
                               StepResult *result)
{
  const Krylov *linear = &level->krylov;

  PetscFunctionBegin;
  do {
    PetscBool best;

    PetscCall(Linearise(level, PETSC_FALSE));
    best = (PetscBool)(level->linearisation.current && !level->linearisation.assumed);
    PetscCall(KrylovSolve(level, tolerance, best ? KRYLOV_MOST_ITERATIONS : KRYLOV_MOST_ITERATIONS_WHEN_OLD));
  } while (linear->reduction > enough && RequestBetterLinearisation(level));
  if (linear->reduction > tolerance) (void)RequestBetterLinearisation(level);
  *result = (StepResult){.status = linear->reduction <= acceptable ? STEP_TAKEN : STEP_NO_LINEAR_SOLVE,
                         .measures_error = (PetscBool)(linear->reduction <= NEWTON_FAST_REDUCTION)};
  if (result->status != STEP_TAKEN)
    FailureRecord(&level->hierarchy->failure, FAILURE_UNSOLVABLE,
                  "Multigrid left %.2g of the residual of Newton's equation after %d iterations", linear->reduction,
                  linear->iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KrylovStep(NonlinearLevel *level, PetscReal target, StepResult *result)
{
  const PetscReal old_norm = level->norm;
  const PetscReal tolerance = PetscClipInterval(0.5 * target / old_norm, NEWTON_FORCING_TERM, NEWTON_FAST_REDUCTION);
  PetscBool was_current;

  PetscFunctionBegin;
  PetscCall(NewtonDirection(level, tolerance, NEWTON_FAST_REDUCTION, NEWTON_USEFUL_REDUCTION, result));
  if (result->status != STEP_TAKEN) PetscFunctionReturn(PETSC_SUCCESS);
  was_current = level->linearisation.current;
  PetscCall(TakeStep(level, result));
  PetscCall(Backtrack(level, old_norm, result));
  if (result->status != STEP_TAKEN) PetscCall(UndoStep(level, was_current));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NewtonStep(NonlinearLevel *level, PetscReal target, StepResult *result)
{
  PetscFunctionBegin;
  *result = (StepResult){.status = STEP_NO_DESCENT};
  while (!level->needs_krylov && result->status != STEP_TAKEN) PetscCall(ChordStep(level, target, result));
  if (result->status != STEP_TAKEN) PetscCall(KrylovStep(level, target, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NonlinearSolve(NonlinearLevel *level, NonlinearMethod method, PetscReal reduction, int most_steps,
                              PetscBool *solved)
{
  const PetscReal target = reduction * level->norm;
  StepResult result = {.status = STEP_TAKEN};

  PetscFunctionBegin;
  *solved = PETSC_FALSE;
  if (PetscIsInfOrNanReal(level->norm)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int step = 0; step < most_steps && level->norm > target && result.status == STEP_TAKEN; step++)
    PetscCall(method(level, target, &result));
  *solved = (PetscBool)(level->norm <= target || StepIsAtRounding(&result));
  PetscFunctionReturn(PETSC_SUCCESS);
}
