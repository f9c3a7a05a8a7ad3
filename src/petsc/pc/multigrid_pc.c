#include "petsc/pc/multigrid_pc.h"

#include <petsc/private/kspimpl.h>
#include "petsc/pc/methods.h"

/* The context hangs on the object, not in pc->data, so that the same functions serve a PCSHELL. */
static const char CONTEXT_NAME[] = "PCTerrace";

PetscErrorCode PCTerraceContext(PC pc, PCTerrace **terrace)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  *terrace = NULL;
  PetscCall(PetscObjectQuery((PetscObject)pc, CONTEXT_NAME, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)terrace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OwnContext(PC pc, PCTerrace **terrace)
{
  PetscFunctionBegin;
  PetscCall(PCTerraceContext(pc, terrace));
  PetscCheck(*terrace, PetscObjectComm((PetscObject)pc), PETSC_ERR_PLIB,
             "This preconditioner has lost its Terrace context");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flexible methods build the solution and the residual from the same preconditioned vectors, so rounding in a
   cycle cannot part them. One application, or a fixed number, may be the preconditioner of any other method. */
static Caller CallerOf(const PCTerrace *terrace, KSPType type)
{
  static const KSPType flexible[] = {KSPCG, KSPFCG, KSPFGMRES, KSPGCR, KSPMINRES};

  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(flexible); n++)
    if (!strcmp(type, flexible[n])) return CALLER_FLEXIBLE;
  if (!strcmp(type, KSPRICHARDSON) && !terrace->richardson.fixed_count) return CALLER_FLEXIBLE;
  return !strcmp(type, KSPPREONLY) && terrace->settings.cycle == PC_TERRACE_CYCLE_FULL ? CALLER_FLEXIBLE
                                                                                       : CALLER_LINEAR;
}

/* The first set-up comes before the preconditioner learns who calls it. A good guess saves repeating it. */
static PetscErrorCode GuessCaller(PC pc, const PCTerrace *terrace, Caller *caller)
{
  char type[32];
  PetscBool set;

  PetscFunctionBegin;
  *caller = terrace->caller;
  if (*caller != CALLER_UNKNOWN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsGetString(((PetscObject)pc)->options, ((PetscObject)pc)->prefix, "-ksp_type", type, sizeof type,
                                  &set));
  if (set) *caller = CallerOf(terrace, type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Terrace(PC pc)
{
  PCTerrace *terrace;
  RowSource *source;
  Mat matrix = pc->pmat;
  DM dm;

  PetscFunctionBegin;
  PetscCall(OwnContext(pc, &terrace));
  Settings settings = terrace->settings;
  Caller caller = CALLER_UNKNOWN;

  PetscCall(GuessCaller(pc, terrace, &caller));
  if (caller == CALLER_LINEAR && settings.precision == PC_TERRACE_PRECISION_AUTO)
    settings.precision = PC_TERRACE_PRECISION_DOUBLE;
  terrace->guard = (Guard){0};
  terrace->spoilt = PETSC_FALSE;
  pc->failedreason = PC_NOERROR;
  /* Stands if an error cuts this set-up short. */
  terrace->failure =
      (Failure){FAILURE_MISUSE, "Terrace's last set-up ended in an error; mend its cause and set the operators again"};
  if (terrace->grid.dim) {
    PetscCall(LexicographicSetUp(&terrace->grid, pc->pmat));
    dm = terrace->grid.da;
    matrix = terrace->grid.matrix;
  } else
    PetscCall(PCTerraceFindDMDA(pc, &dm));
  if (!terrace->multigrid) PetscCall(MultigridCreate(&terrace->multigrid));
  PetscCall(MatrixSourceCreate(dm, matrix, &source));
  /* An unsymmetric matrix is most likely under GMRES. */
  source->double_if_unsymmetric = (PetscBool)(caller == CALLER_UNKNOWN);
  const PetscErrorCode built = MultigridSetUp(terrace->multigrid, &settings, source, &terrace->failure);

  PetscCall(MatrixSourceDestroy(&source));
  PetscCall(built);
  if (terrace->failure.kind) PetscCall(PCTerraceReport(pc, &terrace->failure, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Repeats the set-up where it will not do for this caller, or after a failure. */
static PetscErrorCode Prepare(PC pc, PCTerrace *terrace, Caller caller)
{
  PetscFunctionBegin;
  terrace->caller = caller;
  /* After a change of values alone, the KSP leaves this to the first application. */
  PetscCall(PCSetUp(pc));
  if (terrace->failure.kind) PetscFunctionReturn(PETSC_SUCCESS);
  if (terrace->spoilt || (caller == CALLER_LINEAR && terrace->settings.precision == PC_TERRACE_PRECISION_AUTO &&
                          MultigridPrecision(terrace->multigrid) == PRECISION_SINGLE))
    PetscCall(PCSetUp_Terrace(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, Application how, Vec b, Vec x)
{
  const PetscScalar *input;
  PetscScalar *output;
  PCTerrace *terrace;
  Failure failure;
  Vec grid_b, grid_x;

  PetscFunctionBegin;
  PetscCall(OwnContext(pc, &terrace));
  if (!terrace->solving) PetscCall(Prepare(pc, terrace, CALLER_LINEAR));
  if (terrace->failure.kind) PetscFunctionReturn(PCTerraceReport(pc, &terrace->failure, x));
  PetscCall(LexicographicGetVectors(&terrace->grid, b, x, PETSC_FALSE, &grid_b, &grid_x));
  PetscCall(VecGetArrayRead(grid_b, &input));
  PetscCall(VecGetArrayWrite(grid_x, &output));
  PetscCall(MultigridApply(terrace->multigrid, how, input, output, &failure));
  PetscCall(VecRestoreArrayWrite(grid_x, &output));
  PetscCall(VecRestoreArrayRead(grid_b, &input));
  PetscCall(LexicographicRestoreSolution(&terrace->grid, x));
  if (failure.kind) terrace->spoilt = PETSC_TRUE;
  if (failure.kind) PetscCall(PCTerraceReport(pc, &failure, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Terrace(PC pc, Vec b, Vec x)
{
  return Apply(pc, (Application){.symmetric = PETSC_TRUE}, b, x);
}

static PetscErrorCode PCApplyTranspose_Terrace(PC pc, Vec b, Vec x)
{
  Vec conjugate = NULL;

  PetscFunctionBegin;
  if (PetscDefined(USE_COMPLEX)) {
    PetscCall(VecDuplicate(b, &conjugate));
    PetscCall(VecCopy(b, conjugate));
    PetscCall(VecConjugate(conjugate));
  }
  PetscCall(Apply(pc, (Application){.adjoint = PETSC_TRUE, .symmetric = PETSC_TRUE}, conjugate ? conjugate : b, x));
  if (conjugate) PetscCall(VecConjugate(x));
  PetscCall(VecDestroy(&conjugate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing needs symmetry in Richardson's iteration, and sweeps that all run one way converge faster. */
static PetscErrorCode ApplyOneWay(PC pc, Vec b, Vec x)
{
  return Apply(pc, (Application){0}, b, x);
}

static PetscErrorCode IterateInStorage(PC pc, Vec input, PetscBool from_zero, Vec x, Vec r, PetscReal *norm)
{
  const PetscScalar *start;
  PetscScalar *solution, *residual;
  PCTerrace *terrace;
  Failure failure;

  PetscFunctionBegin;
  PetscCall(OwnContext(pc, &terrace));
  PetscCall(VecGetArray(x, &solution));
  PetscCall(VecGetArray(r, &residual));
  start = residual;
  if (input != r) PetscCall(VecGetArrayRead(input, &start));
  PetscCall(
      MultigridIterate(terrace->multigrid, (Application){0}, start, from_zero, solution, residual, norm, &failure));
  if (input != r) PetscCall(VecRestoreArrayRead(input, &start));
  PetscCall(VecRestoreArray(r, &residual));
  PetscCall(VecRestoreArray(x, &solution));
  if (failure.kind) terrace->spoilt = PETSC_TRUE;
  if (failure.kind) PetscCall(PCTerraceReport(pc, &failure, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Terrace's copy of the rows may stand in for the operator only if it is that operator, as it is now. */
static PetscErrorCode HoldsOperator(PC pc, const PCTerrace *terrace, PetscBool *holds)
{
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(TerraceMatGetState(pc->mat, &state));
  *holds = (PetscBool)(!terrace->failure.kind && pc->mat == pc->pmat && state == pc->matstate &&
                       !terrace->grid.to_grid && MultigridCanIterate(terrace->multigrid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApplyRichardson_Terrace(PC pc, Vec b, Vec x, Vec r, PetscReal rtol, PetscReal atol,
                                                PetscReal dtol, PetscInt most_iterations, PetscBool from_zero,
                                                PetscInt *iterations, PCRichardsonConvergedReason *reason)
{
  PCTerrace *terrace;
  PetscBool holds = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(OwnContext(pc, &terrace));
  PetscCall(HoldsOperator(pc, terrace, &holds));
  /* As the inner solver of CG, a fixed number of iterations must be a symmetric operator. */
  const PetscBool symmetric = terrace->richardson.fixed_count;

  PetscCall(RichardsonSolve(&terrace->richardson, pc, holds && !symmetric ? IterateInStorage : NULL,
                            symmetric ? PCApply_Terrace : ApplyOneWay,
                            (RichardsonProblem){b, x, r, rtol, atol, dtol, most_iterations, from_zero}, iterations,
                            reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPreSolve_Terrace(PC pc, KSP ksp, Vec b, Vec x)
{
  PCTerrace *terrace;

  PetscFunctionBegin;
  (void)b;
  (void)x;
  PetscCall(OwnContext(pc, &terrace));
  /* An error that ends a solve skips the postsolve, and PETSc would take the next solves for nested ones. */
  if (terrace->solving) pc->presolvedone = 1;
  terrace->solving = PETSC_TRUE;
  RichardsonBegin(&terrace->richardson, ksp);
  terrace->richardson.watch = GuardWatch;
  PetscCall(Prepare(pc, terrace, CallerOf(terrace, ((PetscObject)ksp)->type_name)));
  if (terrace->failure.kind) PetscFunctionReturn(PETSC_SUCCESS);
  /* A failure left by the last right-hand side is not this one's. */
  pc->failedreason = PC_NOERROR;
  ksp->reason = KSP_CONVERGED_ITERATING;
  PetscCall(PCTerraceWarnOfMethods(pc, ksp, terrace->warned));
  PetscCall(GuardBegin(pc, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPostSolve_Terrace(PC pc, KSP ksp, Vec b, Vec x)
{
  PCTerrace *terrace;

  PetscFunctionBegin;
  (void)b;
  (void)x;
  PetscCall(OwnContext(pc, &terrace));
  RichardsonEnd(&terrace->richardson, ksp);
  terrace->solving = PETSC_FALSE;
  if (ksp->reason == KSP_DIVERGED_NANORINF) terrace->spoilt = PETSC_TRUE;
  PetscCall(GuardEnd(pc, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_Terrace(PC pc, PetscViewer viewer)
{
  PCTerrace *terrace;
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(OwnContext(pc, &terrace));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  if (terrace->failure.kind)
    PetscCall(PetscViewerASCIIPrintf(viewer, "set-up failed: %s\n", terrace->failure.message));
  else if (terrace->multigrid) {
    if (terrace->caller == CALLER_LINEAR && terrace->settings.precision == PC_TERRACE_PRECISION_AUTO)
      PetscCall(PetscViewerASCIIPrintf(viewer, "double precision is for a caller that assumes an exactly linear cycle; "
                                               "cg, fgmres, gcr and richardson do not\n"));
    PetscCall(MultigridView(terrace->multigrid, viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_Terrace(PC pc)
{
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PCTerraceContext(pc, &terrace));
  if (!terrace) PetscFunctionReturn(PETSC_SUCCESS);
  terrace->failure.kind = FAILURE_NONE;
  terrace->guard = (Guard){0};
  PetscCall(MultigridDestroy(&terrace->multigrid));
  PetscCall(LexicographicReset(&terrace->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_Terrace(PC pc)
{
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PCReset_Terrace(pc));
  PetscCall(PCTerraceContext(pc, &terrace));
  PetscCall(PetscFree(terrace));
  PetscCall(PetscObjectCompose((PetscObject)pc, CONTEXT_NAME, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AttachContext(PC pc)
{
  PetscContainer container;
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PetscNew(&terrace));
  terrace->settings = SettingsDefault();
  PetscCall(PetscContainerCreate(PetscObjectComm((PetscObject)pc), &container));
  PetscCall(PetscContainerSetPointer(container, terrace));
  PetscCall(PetscObjectCompose((PetscObject)pc, CONTEXT_NAME, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  /* A shell has no setter for these two, and no use of its own for them. */
  pc->ops->setfromoptions = PCSetFromOptions_Terrace;
  pc->ops->reset = PCReset_Terrace;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_Terrace(PC pc)
{
  PetscFunctionBegin;
  PetscCall(AttachContext(pc));
  pc->ops->setup = PCSetUp_Terrace;
  pc->ops->apply = PCApply_Terrace;
  pc->ops->applytranspose = PCApplyTranspose_Terrace;
  pc->ops->applyrichardson = PCApplyRichardson_Terrace;
  pc->ops->presolve = PCPreSolve_Terrace;
  pc->ops->postsolve = PCPostSolve_Terrace;
  pc->ops->view = PCView_Terrace;
  pc->ops->destroy = PCDestroy_Terrace;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCShellSetTerrace(PC pc)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  /* Passing through another type clears a shell that was there. */
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(AttachContext(pc));
  PetscCall(PCShellSetName(pc, "Terrace"));
  PetscCall(PCShellSetSetUp(pc, PCSetUp_Terrace));
  PetscCall(PCShellSetApply(pc, PCApply_Terrace));
  PetscCall(PCShellSetApplyTranspose(pc, PCApplyTranspose_Terrace));
  PetscCall(PCShellSetApplyRichardson(pc, PCApplyRichardson_Terrace));
  PetscCall(PCShellSetPreSolve(pc, PCPreSolve_Terrace));
  PetscCall(PCShellSetPostSolve(pc, PCPostSolve_Terrace));
  PetscCall(PCShellSetView(pc, PCView_Terrace));
  PetscCall(PCShellSetDestroy(pc, PCDestroy_Terrace));
  PetscFunctionReturn(PETSC_SUCCESS);
}
