#include "petsc/pc/classic.h"

#include "system/solvability.h"

static PetscErrorCode Build(Classic *classic, RowSource *source)
{
  PetscFunctionBegin;
  PetscCall(SystemCreate(classic->arena, source, PrecisionFixed(PRECISION_DOUBLE), &classic->system));
  classic->base.failure = source->failure;
  if (source->failure.kind) PetscFunctionReturn(PETSC_SUCCESS);
  Operator *op = classic->system->op;

  PetscCall(OperatorFinish(classic->arena, op));
  PetscCall(FieldCreate(classic->arena, op->grid, PRECISION_DOUBLE, op->components, &classic->b));
  OperatorStartPass(op, &classic->pass);
  PetscCall(PetscArraycpy(classic->in_use, classic->given, CLASSIC_SETTINGS));
  PetscCall(((const ClassicType *)classic->base.type)->finish(classic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClassicBuild(Preconditioner *base, RowSource *source)
{
  Classic *classic = (Classic *)base;

  PetscFunctionBegin;
  if (!classic->arena) PetscCall(ArenaCreate(&classic->arena));
  PetscCall(ArenaRecycle(classic->arena));
  const unsigned state = KernelsEnter();
  const PetscErrorCode code = Build(classic, source);

  KernelsLeave(state);
  PetscCall(code);
  PetscCall(ArenaTrim(classic->arena, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClassicRelease(Preconditioner *base)
{
  return ArenaDestroy(&((Classic *)base)->arena);
}

PetscErrorCode ClassicBeginSolve(Preconditioner *base)
{
  Classic *classic = (Classic *)base;
  bool same_matrix, exempt, knows;
  const PetscScalar *values;
  MatNullSpace projected;
  PetscReal rtol, atol;
  KSPNormType norm;
  Mat matrix;
  Vec b;

  PetscFunctionBegin;
  classic->inconsistency.kind = FAILURE_NONE;
  PetscCall(KSPGetNormType(base->ksp, &norm));
  PetscCall(PCGetOperators(base->pc, &matrix, NULL));
  PetscCall(PreconditionerHolds(base, matrix, &same_matrix));
  PetscCall(MatGetTransposeNullSpace(matrix, &projected));
  PetscCall(SeeksNoSolution(base->ksp, &exempt));
  if (exempt || norm == KSP_NORM_UNPRECONDITIONED || !same_matrix || projected) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetRhs(base->ksp, &b));
  PetscCall(KSPGetTolerances(base->ksp, &rtol, &atol, NULL, NULL));
  PetscCall(SystemKnowsNullSpace(classic->system, &knows));
  PetscCall(LayoutGetRead(&base->layout, b, &values));
  PetscCall(SystemCheckSolvable(classic->arena, classic->system, knows, values, INCONSISTENCY_MARGIN * rtol,
                                INCONSISTENCY_MARGIN * atol, &classic->inconsistency));
  PetscCall(LayoutRestoreRead(&base->layout, b, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Classic *classic, Vec input, Vec output, Failure *failure)
{
  Layout *layout = &classic->base.layout;
  const PetscScalar *load;
  PetscScalar *solution;
  double largest;

  PetscFunctionBegin;
  if (classic->base.ksp && classic->inconsistency.kind) {
    *failure = classic->inconsistency;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(LayoutGetRead(layout, input, &load));
  PetscCall(SystemLoad(classic->system, &classic->pass, false, load, 1, classic->b));
  PetscCall(WavefrontFlush(&classic->pass));
  PetscCall(LayoutRestoreRead(layout, input, &load));
  PetscCallMPI(MPI_Allreduce(&classic->system->largest, &largest, 1, MPI_DOUBLE, MPI_MAX, classic->system->grid->comm));
  if (!isfinite(largest)) {
    FieldZero(classic->b);
    FailureRecord(failure, FAILURE_NOT_FINITE,
                  "The right-hand side or the residual has a NaN or Inf. Check the right-hand side; if the iteration "
                  "diverged, use -pc_type terrace");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(((const ClassicType *)classic->base.type)->solve(classic, largest));
  PetscCall(LayoutGetWrite(layout, output, &solution));
  PetscCall(SystemStore(classic->system, &classic->pass, false, classic->x, NULL, 1, solution));
  PetscCall(WavefrontFlush(&classic->pass));
  PetscCall(LayoutRestoreWrite(layout, output, &solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClassicApply(Preconditioner *base, Vec input, Vec output, Failure *failure)
{
  const unsigned state = KernelsEnter();
  const PetscErrorCode code = Solve((Classic *)base, input, output, failure);

  KernelsLeave(state);
  return code;
}
