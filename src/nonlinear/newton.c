/* Newton-multigrid. While it converges fast, a step is just cycles with the last linearisation and one evaluation.
   Once it does not, steps solve the true Newton equation by GCR and search along the result. */
#include "nonlinear/iteration.h"
#include "nonlinear/krylov.h"
#include "nonlinear/linearisation.h"

/* Factors by which a step or a cycle lowers the residual. */
static const double FAST = 0.15, USEFUL = 0.5, TYPICAL_CYCLE = 0.04;

static const double KRYLOV_TOLERANCE = 0.01, SUFFICIENT_DECREASE = 1e-4, SHORTEST_STEP = 1e-12;

enum { MOST_CYCLES = 2, MOST_KRYLOV_WHEN_OLD = 6, MOST_KRYLOV = 60 };

/* Subtracts work[0] from x, and leaves the old x in work[0]. */
static PetscErrorCode TakeStep(Tier *tier, Progress *progress)
{
  const ptrdiff_t rows = GridOwnedPoints(tier->grid) * tier->nest->dof;
  PetscReal step_squared = 0, x_squared = 0, squares[2];
  PetscScalar *x, *step;

  PetscFunctionBegin;
  PetscCall(VecGetArray(tier->x, &x));
  PetscCall(VecGetArray(tier->work[0], &step));
  for (ptrdiff_t row = 0; row < rows; row++) {
    const PetscScalar old = x[row], change = step[row], moved = old - change;

    x[row] = moved;
    step[row] = old;
    step_squared += PetscRealPart(change * PetscConj(change));
    x_squared += PetscRealPart(moved * PetscConj(moved));
  }
  PetscCall(VecRestoreArray(tier->work[0], &step));
  PetscCall(VecRestoreArray(tier->x, &x));
  squares[0] = step_squared;
  squares[1] = x_squared;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPIU_REAL, MPIU_SUM, tier->grid->comm));
  progress->step_norm = PetscSqrtReal(squares[0]);
  progress->x_norm = PetscSqrtReal(squares[1]);
  PetscCall(TierRefresh(tier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UndoStep(Tier *tier, PetscBool was_current)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(tier->work[0], tier->x));
  PetscCall(TierRefresh(tier));
  tier->linearisation.current = was_current;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shortens the step just taken, towards the minimum of a parabola in the squared norm, until the residual falls. */
static PetscErrorCode Backtrack(Tier *tier, PetscReal old_norm, Progress *progress, PetscReal *fraction)
{
  PetscFunctionBegin;
  progress->outcome = OUTCOME_ADVANCED;
  for (*fraction = 1; !(tier->norm < (1 - SUFFICIENT_DECREASE * *fraction) * old_norm);) {
    const PetscReal growth = PetscSqr(tier->norm / old_norm), best = *fraction / (growth - 1 + 2 * *fraction);
    const PetscReal shrink = PetscIsInfOrNanReal(growth) ? 0.25 : PetscClipInterval(best, 0.1, 0.5);

    *fraction *= shrink;
    if (*fraction < SHORTEST_STEP || !(*fraction * progress->step_norm > SHORTEST_STEP * progress->x_norm)) {
      progress->outcome = OUTCOME_NO_DESCENT;
      break;
    }
    PetscCall(VecAXPBY(tier->x, 1 - shrink, shrink, tier->work[0]));
    PetscCall(TierRefresh(tier));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a new linearisation would save more steps than it costs. Costs are in evaluations of the residual. */
static PetscBool RenewalPays(const Tier *tier, PetscReal rate, PetscReal target)
{
  const double set_up = 4, step = 2.5;
  const Probe *probe = tier->linearisation.probe;
  const double probing = tier->nest->dof * (probe->pattern.trusted ? 1 : probe->colouring.colours + 1);
  const double remaining = log(PetscMax(target / tier->norm, 1e-10));

  return (PetscBool)(rate > 0 && remaining < 0 &&
                     step * (remaining / log(rate) - remaining / log(pow(TYPICAL_CYCLE, MOST_CYCLES))) >
                         set_up + probing);
}

/* x -= M f. A slow step is kept, but the next one is taken with more care. */
static PetscErrorCode ChordStep(Tier *tier, PetscReal target, Progress *progress)
{
  const PetscReal old_norm = tier->norm;
  const int cycles = target >= TYPICAL_CYCLE * old_norm ? 1 : MOST_CYCLES;
  PetscBool solved, was_current;

  PetscFunctionBegin;
  PetscCall(TierLinearise(tier, PETSC_FALSE));
  was_current = tier->linearisation.current;
  PetscCall(TierApplyInverse(tier, cycles, tier->f, tier->work[0], &solved));
  progress->outcome = OUTCOME_NO_LINEAR_SOLVE;
  if (solved) {
    tier->cycles += cycles;
    PetscCall(TakeStep(tier, progress));
    progress->outcome = tier->norm < USEFUL * old_norm ? OUTCOME_ADVANCED : OUTCOME_NO_DESCENT;
    progress->measures_error = (PetscBool)(tier->norm <= FAST * old_norm);
    if (progress->measures_error) {
      if (!was_current && cycles == MOST_CYCLES && RenewalPays(tier, tier->norm / old_norm, target))
        (void)TierDistrustLinearisation(tier);
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    if (progress->outcome != OUTCOME_ADVANCED) PetscCall(UndoStep(tier, was_current));
  }
  if (was_current)
    tier->needs_krylov = PETSC_TRUE;
  else
    (void)TierDistrustLinearisation(tier);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveNewtonEquation(Tier *tier, PetscReal tolerance, KrylovResult *result)
{
  PetscFunctionBegin;
  do {
    PetscBool best;

    PetscCall(TierLinearise(tier, PETSC_FALSE));
    best = (PetscBool)(tier->linearisation.current && !tier->linearisation.assumed);
    PetscCall(KrylovSolve(tier, tolerance, best ? MOST_KRYLOV : MOST_KRYLOV_WHEN_OLD, result));
  } while (result->reduction > PetscMax(tolerance, FAST) && TierDistrustLinearisation(tier));
  if (result->reduction > tolerance) (void)TierDistrustLinearisation(tier);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KrylovStep(Tier *tier, PetscReal target, Progress *progress)
{
  const PetscReal old_norm = tier->norm, tolerance = PetscClipInterval(0.5 * target / old_norm, KRYLOV_TOLERANCE, FAST);
  Failure *failure = &tier->nest->failure;
  KrylovResult result;
  PetscReal fraction;
  PetscBool was_current;

  PetscFunctionBegin;
  PetscCall(SolveNewtonEquation(tier, tolerance, &result));
  was_current = tier->linearisation.current;
  progress->measures_error = (PetscBool)(result.reduction <= FAST);
  progress->outcome = OUTCOME_NO_LINEAR_SOLVE;
  if (result.reduction < 1 - SUFFICIENT_DECREASE) {
    PetscCall(TakeStep(tier, progress));
    PetscCall(Backtrack(tier, old_norm, progress, &fraction));
    if (progress->outcome == OUTCOME_ADVANCED) {
      if (fraction < 1) PetscCall(VecNorm(tier->x, NORM_2, &progress->x_norm));
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    PetscCall(UndoStep(tier, was_current));
    if (result.reduction <= USEFUL) PetscFunctionReturn(PETSC_SUCCESS);
  }
  progress->outcome = OUTCOME_NO_LINEAR_SOLVE;
  FailureRecord(failure, FAILURE_UNSOLVABLE,
                "Multigrid left %.2g of the residual of Newton's equation after %d iterations: the Jacobian is "
                "singular or not elliptic here. Check that the problem has a solution, or start nearer to it",
                result.reduction, result.iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NewtonStep(Tier *tier, PetscReal target, Progress *progress)
{
  PetscFunctionBegin;
  *progress = (Progress){.outcome = OUTCOME_NO_DESCENT};
  while (!tier->needs_krylov && progress->outcome != OUTCOME_ADVANCED) PetscCall(ChordStep(tier, target, progress));
  if (progress->outcome != OUTCOME_ADVANCED) PetscCall(KrylovStep(tier, target, progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}
