#include "petsc/pc/classic_pc.h"

#include <string.h>

static PetscErrorCode Build(PC pc, Classic *classic, RowSource *source)
{
  PetscFunctionBegin;
  PetscCall(SystemCreate(classic->arena, source, PC_TERRACE_PRECISION_DOUBLE, &classic->system));
  classic->failure = source->failure;
  classic->exact = source->exact;
  if (classic->failure.kind) PetscFunctionReturn(PETSC_SUCCESS);
  Operator *op = classic->system->op;

  PetscCall(OperatorFinish(classic->arena, op));
  PetscCall(FieldCreate(classic->arena, op->grid, PRECISION_DOUBLE, op->components, &classic->b));
  classic->pass = (Wavefront){.grid = op->grid, .line_bytes = OperatorLineBytes(op)};
  PetscCall(classic->method->build(pc, classic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(PC pc)
{
  Classic *classic = pc->data;
  RowSource *source;
  DM dm;

  PetscFunctionBegin;
  classic->built = PETSC_FALSE;
  classic->failure.kind = FAILURE_NONE;
  pc->failedreason = PC_NOERROR;
  PetscCall(PCTerraceFindDMDA(pc, &dm));
  if (!classic->arena) PetscCall(ArenaCreate(&classic->arena));
  PetscCall(ArenaRecycle(classic->arena));
  PetscCall(MatrixSourceCreate(dm, pc->pmat, &source));
  const unsigned state = KernelsEnter();
  const PetscErrorCode code = Build(pc, classic, source);

  KernelsLeave(state);
  PetscCall(MatrixSourceDestroy(&source));
  PetscCall(code);
  PetscCall(ArenaTrim(classic->arena, PETSC_TRUE));
  classic->built = (PetscBool)!classic->failure.kind;
  if (!classic->built) PetscCall(PCTerraceReport(pc, &classic->failure, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, Vec input, Vec output)
{
  Classic *classic = pc->data;

  PetscFunctionBegin;
  /* PETSc does not repeat a set-up that ended in an error. */
  if (!classic->built && !classic->failure.kind) PetscCall(SetUp(pc));
  if (!classic->built) PetscFunctionReturn(PCTerraceReport(pc, &classic->failure, output));
  const unsigned state = KernelsEnter();
  const PetscErrorCode code = classic->method->apply(pc, input, output);

  KernelsLeave(state);
  PetscCall(code);
  classic->applications++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(PC pc, Vec b, Vec x, Vec r, PetscReal rtol, PetscReal atol, PetscReal dtol, PetscInt most,
                              PetscBool from_zero, PetscInt *iterations, PCRichardsonConvergedReason *reason)
{
  return RichardsonSolve(&((Classic *)pc->data)->richardson, pc, NULL, Apply,
                         (RichardsonProblem){b, x, r, rtol, atol, dtol, most, from_zero}, iterations, reason);
}

static PetscErrorCode PreSolve(PC pc, KSP ksp, Vec b PETSC_UNUSED, Vec x PETSC_UNUSED)
{
  Classic *classic = pc->data;
  PetscBool iteration, direct;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &iteration));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &direct, KSPPREONLY, KSPNONE, ""));
  classic->role = iteration ? ROLE_ITERATION : direct ? ROLE_DIRECT : ROLE_PRECONDITIONER;
  classic->applications = 0;
  RichardsonBegin(&classic->richardson, ksp);
  if (classic->built) pc->failedreason = PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PostSolve(PC pc, KSP ksp, Vec b PETSC_UNUSED, Vec x PETSC_UNUSED)
{
  Classic *classic = pc->data;

  classic->role = ROLE_PRECONDITIONER;
  RichardsonEnd(&classic->richardson, ksp);
  return PETSC_SUCCESS;
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  const Classic *classic = pc->data;
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(classic->method->view(classic, viewer));
  if (classic->failure.kind) PetscCall(PetscViewerASCIIPrintf(viewer, "set-up failed: %s\n", classic->failure.message));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(PC pc)
{
  Classic *classic = pc->data;

  PetscFunctionBegin;
  PetscCall(ArenaDestroy(&classic->arena));
  *classic = (Classic){.method = classic->method};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(PC pc)
{
  PetscFunctionBegin;
  PetscCall(Reset(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClassicCreate(PC pc, const ClassicMethod *method)
{
  char *context;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(method->bytes, &context));
  pc->data = context;
  ((Classic *)pc->data)->method = method;
  pc->ops->setup = SetUp;
  pc->ops->apply = Apply;
  pc->ops->applyrichardson = Iterate;
  pc->ops->presolve = PreSolve;
  pc->ops->postsolve = PostSolve;
  pc->ops->setfromoptions = method->options;
  pc->ops->view = View;
  pc->ops->reset = Reset;
  pc->ops->destroy = Destroy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClassicFind(PC pc, const ClassicMethod *method, void *result)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, method->type, &same));
  void *context = same ? pc->data : NULL;

  memcpy(result, &context, sizeof context);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ClassicChanged(PC pc)
{
  ((Classic *)pc->data)->built = PETSC_FALSE;
  pc->setupcalled = PETSC_FALSE;
}

PetscErrorCode ClassicInspect(PC pc, const ClassicMethod *method, void *result)
{
  void *context = NULL;

  PetscFunctionBegin;
  PetscCall(ClassicFind(pc, method, &context));
  PetscCheck(context, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "This function needs a PC of type %s",
             method->type);
  memcpy(result, &context, sizeof context);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClassicLoad(Classic *classic, Vec input, double *largest, Failure *failure)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(input, &values));
  PetscCall(SystemLoad(classic->system, &classic->pass, values, 1, classic->b));
  PetscCall(WavefrontFlush(&classic->pass));
  PetscCall(VecRestoreArrayRead(input, &values));
  PetscCallMPI(MPI_Allreduce(&classic->system->largest, largest, 1, MPI_DOUBLE, MPI_MAX, classic->system->grid->comm));
  if (isfinite(*largest)) PetscFunctionReturn(PETSC_SUCCESS);
  FieldZero(classic->b);
  FailureRecord(failure, FAILURE_NOT_FINITE,
                "The right-hand side or the residual has a NaN or Inf. Check the right-hand side; if the iteration "
                "diverged, use -pc_type terrace");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClassicStore(Classic *classic, Field *x, Vec output)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(output, &values));
  PetscCall(SystemStore(classic->system, &classic->pass, x, 1, values));
  PetscCall(WavefrontFlush(&classic->pass));
  PetscCall(VecRestoreArrayWrite(output, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
