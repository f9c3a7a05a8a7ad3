/* -pc_type terrace, as a registered type or inside a PCSHELL. */
#include "petsc/pc/multigrid_pc.h"

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>
#include "multigrid/classical.h"
#include "layout/graph.h"
#include "petsc/pc/rediscretise.h"
#include "petsc/pc/report.h"

/* The flexible methods build the solution and the residual from the same preconditioned vectors, so rounding in a
   cycle cannot part them. One application, or a fixed number, may be the preconditioner of any other method. */
static Linearity LinearityOf(const PCTerrace *terrace, KSPType type, KSP ksp)
{
  static const KSPType flexible[] = {KSPCG, KSPFCG, KSPFGMRES, KSPGCR, KSPMINRES};
  const PC pc = terrace->guarded.base.pc;

  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(flexible); n++)
    if (!strcmp(type, flexible[n])) return LINEARITY_NOT_NEEDED;
  /* Another operator may be differenced, or take many iterations. */
  if ((!strcmp(type, KSPGMRES) || !strcmp(type, KSPBCGS)) && pc->mat == pc->pmat) return LINEARITY_WITHIN_SOLVE;
  if (!strcmp(type, KSPRICHARDSON) && !(ksp && (RichardsonIsCounted(ksp) || RichardsonScalesItself(ksp))))
    return LINEARITY_NOT_NEEDED;
  return !strcmp(type, KSPPREONLY) && terrace->settings.cycle == PC_TERRACE_CYCLE_FULL ? LINEARITY_NOT_NEEDED
                                                                                       : LINEARITY_NEEDED;
}

static PetscBool Suits(Preconditioner *base)
{
  PCTerrace *terrace = (PCTerrace *)base;
  KSP ksp = base->ksp;

  /* PIPELCG breaks down, and may restart for ever, under a preconditioner that is nearly exact. */
  terrace->one_cycle = (PetscBool)(terrace->settings.cycles == AUTOMATIC && PreconditionerServes(base, KSPPIPELCG));
  terrace->linearity = ksp ? LinearityOf(terrace, ((PetscObject)ksp)->type_name, ksp) : LINEARITY_NEEDED;
  return (PetscBool)(!terrace->spoilt &&
                     (!terrace->multigrid || MultigridSuits(terrace->multigrid, terrace->linearity)));
}

/* The first set-up comes before the preconditioner learns who calls it. A good guess saves repeating it. */
static PetscErrorCode GuessLinearity(const PCTerrace *terrace, Linearity *linearity)
{
  PetscObject pc = (PetscObject)terrace->guarded.base.pc;
  PetscBool set = PETSC_FALSE;
  char type[32];

  PetscFunctionBegin;
  *linearity = terrace->linearity;
  if (*linearity == LINEARITY_UNKNOWN)
    PetscCall(PetscOptionsGetString(pc->options, pc->prefix, "-ksp_type", type, sizeof type, &set));
  if (set) *linearity = LinearityOf(terrace, type, NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The levels would see only the nearest couplings of a wide stencil on a line, and its matrix is banded. */
static PetscErrorCode FactorBanded(Preconditioner *base, Direct **banded)
{
  Graph graph;
  Mat copy;

  PetscFunctionBegin;
  PetscCall(GraphOpen(base->layout.rows.matrix, &graph));
  PetscCall(MatDuplicate(graph.open.matrix, MAT_COPY_VALUES, &copy));
  PetscCall(GraphClose(&graph));
  PetscCall(DirectCreate(&copy, (DirectRequest){.owner = (PetscObject)base->pc}, banded, &base->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Preconditioner *base, RowSource *source)
{
  PCTerrace *terrace = (PCTerrace *)base;
  Settings settings = terrace->settings;
  ProgramGrids program = {0};

  PetscFunctionBegin;
  terrace->guarded.guard = (Guard){0};
  terrace->spoilt = PETSC_FALSE;
  settings.owner = (PetscObject)base->pc;
  settings.deflates = PETSC_TRUE;
  PetscCall(GuessLinearity(terrace, &settings.linearity));
  /* A classical method is defined by the order of the axes. */
  source->grid.may_turn = (PetscBool)!SettingsAreClassical(&settings);
  PetscCall(SparseSystemReset(&terrace->network));
  if (!terrace->multigrid) PetscCall(MultigridCreate(&terrace->multigrid));
  if (settings.rediscretize && !base->layout.embedding)
    PetscCall(ProgramGridsOpen(base->pc, &program, &settings.program));
  const PetscErrorCode built = MultigridSetUp(terrace->multigrid, &settings, source, &base->failure);

  PetscCall(ProgramGridsClose(&program));
  PetscCall(built);
  PetscCall(DirectDestroy(&terrace->banded));
  if (base->failure.kind) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DeflationSetUp(&terrace->deflation, &base->layout, terrace->multigrid, settings.owner, &base->failure));
  if (MultigridIsWideLine(terrace->multigrid)) PetscCall(FactorBanded(base, &terrace->banded));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildNetwork(Preconditioner *base)
{
  PCTerrace *terrace = (PCTerrace *)base;
  const Settings *settings = &terrace->settings;

  PetscFunctionBegin;
  PetscCheck(SettingsSuitNetwork(settings), PetscObjectComm((PetscObject)base->pc), PETSC_ERR_SUP,
             "The matrix's points fill little of their grid, so all levels are sparse, and their cycle is fixed. Of "
             "the -pc_terrace_ options, leave out all but -pc_terrace_levels, which must be 2 or more");
  terrace->guarded.guard = (Guard){0};
  terrace->spoilt = PETSC_FALSE;
  PetscCall(DeflationReset(&terrace->deflation));
  PetscCall(DirectDestroy(&terrace->banded));
  PetscCall(MultigridDestroy(&terrace->multigrid));
  PetscCall(LayoutSetUpNetwork(&base->layout, (PetscObject)base->pc,
                               settings->levels == AUTOMATIC ? INT_MAX : settings->levels, &terrace->network,
                               &base->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(PCTerrace *terrace, PetscBool adjoint, Vec b, Vec x, Failure *failure)
{
  Preconditioner *base = &terrace->guarded.base;
  const Application how = {.adjoint = adjoint,
                           .cycles = terrace->one_cycle ? 1 : 0,
                           .symmetric = (PetscBool) !(base->ksp && terrace->one_way),
                           .linear = (PetscBool)(base->ksp && terrace->linearity == LINEARITY_WITHIN_SOLVE &&
                                                 adjoint == base->ksp->transpose_solve)};
  const PetscScalar *input;
  PetscScalar *output;

  PetscFunctionBegin;
  GuardAdmit(&terrace->guarded, terrace->multigrid, failure);
  if (failure->kind) PetscFunctionReturn(PETSC_SUCCESS);
  if (terrace->banded) PetscFunctionReturn(DirectSolve(terrace->banded, adjoint, b, x));
  PetscCall(DeflationBegin(&terrace->deflation, &b));
  PetscCall(LayoutGetRead(&base->layout, b, &input));
  PetscCall(LayoutGetWrite(&base->layout, x, &output));
  if (terrace->multigrid)
    PetscCall(MultigridApply(terrace->multigrid, how, input, output, failure));
  else
    PetscCall(SparseSystemApply(&terrace->network, adjoint, input, output, failure));
  PetscCall(LayoutRestoreWrite(&base->layout, x, &output));
  PetscCall(LayoutRestoreRead(&base->layout, b, &input));
  PetscCall(DeflationEnd(&terrace->deflation, x));
  if (failure->kind) terrace->spoilt = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(Preconditioner *base, Vec b, Vec x, Failure *failure)
{
  return Run((PCTerrace *)base, PETSC_FALSE, b, x, failure);
}

static PetscErrorCode ApplyAdjoint(Preconditioner *base, Vec b, Vec x, Failure *failure)
{
  return Run((PCTerrace *)base, PETSC_TRUE, b, x, failure);
}

static PetscErrorCode StepByCopy(PC pc, Vec input, PetscBool from_zero, Vec x, Vec r, PetscReal *norm)
{
  const PetscScalar *start;
  PetscScalar *solution, *residual;
  PCTerrace *terrace;
  Failure failure;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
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

/* Neither is an error: a failure may be what the user wants to see, and CG often survives a slight asymmetry. */
static PetscErrorCode WarnOfMethods(PCTerrace *terrace, KSP ksp)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)ksp);
  PetscBool needs_symmetry;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &needs_symmetry, KSPCG, KSPGROPPCG, KSPPIPECG, KSPPIPECGRR,
                                      KSPPIPELCG, KSPPIPEPRCG, KSPPIPECG2, KSPCR, KSPPIPECR, KSPMINRES, KSPSYMMLQ,
                                      KSPNASH, KSPSTCG, KSPGLTR, ""));
  const char *failure = MultigridKnownFailure(terrace->multigrid);
  const char *asymmetry = needs_symmetry ? MultigridAsymmetry(terrace->multigrid) : NULL;

  if (failure && failure != terrace->warned[0])
    PetscCall(PetscFPrintf(comm, PETSC_STDERR, "Terrace: warning: this combination is known to fail: %s.\n", failure));
  if (asymmetry && asymmetry != terrace->warned[1])
    PetscCall(PetscFPrintf(comm, PETSC_STDERR,
                           "Terrace: warning: -ksp_type %s needs a symmetric preconditioner, and this cycle is not "
                           "symmetric: %s. Use -ksp_type fcg, gmres or richardson.\n",
                           ((PetscObject)ksp)->type_name, asymmetry));
  terrace->warned[0] = failure;
  terrace->warned[1] = asymmetry;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginSolve(Preconditioner *base)
{
  PCTerrace *terrace = (PCTerrace *)base;
  PetscBool holds;

  PetscFunctionBegin;
  if (!terrace->multigrid) PetscFunctionReturn(GuardBeginOnNetwork(&terrace->guarded, &terrace->network));
  /* Sweeps that all run one way converge faster. But a counted iteration may be the preconditioner of CG, and an
     estimate of eigenvalues is for the symmetric cycle. */
  const PetscBool iterates = (PetscBool)(PreconditionerServes(base, KSPRICHARDSON) && !RichardsonIsCounted(base->ksp));

  terrace->one_way = (PetscBool)(iterates || (terrace->linearity == LINEARITY_WITHIN_SOLVE && !base->ksp->calc_sings));
  PetscCall(PreconditionerHoldsOperator(base, &holds));
  if (iterates && holds && !LayoutReorders(&base->layout) && MultigridCanIterate(terrace->multigrid))
    base->richardson.step = StepByCopy;
  MultigridBeginSolve(terrace->multigrid);
  PetscCall(WarnOfMethods(terrace, base->ksp));
  PetscCall(GuardBegin(&terrace->guarded, terrace->multigrid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndSolve(Preconditioner *base, KSP ksp)
{
  PCTerrace *terrace = (PCTerrace *)base;

  if (ksp->reason == KSP_DIVERGED_NANORINF) terrace->spoilt = PETSC_TRUE;
  return GuardEnd(&terrace->guarded, ksp);
}

static PetscErrorCode View(const Preconditioner *base, PetscViewer viewer)
{
  const PCTerrace *terrace = (const PCTerrace *)base;

  PetscFunctionBegin;
  if (!base->built) PetscFunctionReturn(PETSC_SUCCESS);
  if (!terrace->multigrid) PetscFunctionReturn(SparseLevelsView(terrace->network.levels, viewer));
  if (terrace->banded) PetscFunctionReturn(PetscViewerASCIIPrintf(viewer, "a wide stencil in 1D: direct solve\n"));
  if (terrace->linearity == LINEARITY_NEEDED && terrace->settings.precision == PC_TERRACE_PRECISION_AUTO)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "double precision is used because the caller assumes an exactly linear cycle; "
                                     "cg, gmres, bcgs and richardson allow single precision\n"));
  if (terrace->one_cycle)
    PetscCall(PetscViewerASCIIPrintf(viewer, "pipelcg gets only the first cycle of an application\n"));
  PetscCall(MultigridView(terrace->multigrid, PETSC_TRUE, viewer));
  if (terrace->deflation.motions)
    PetscCall(PetscViewerASCIIPrintf(viewer, "%" PetscInt64_FMT " stiff bodies are deflated, with %s\n",
                                     MultigridBodies(terrace->multigrid)->total,
                                     terrace->deflation.given ? "the near null space" : "linear motions"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Release(Preconditioner *base)
{
  PCTerrace *terrace = (PCTerrace *)base;

  PetscFunctionBegin;
  terrace->guarded.guard = (Guard){0};
  PetscCall(SparseSystemReset(&terrace->network));
  PetscCall(DeflationReset(&terrace->deflation));
  PetscCall(DirectDestroy(&terrace->banded));
  PetscCall(MultigridDestroy(&terrace->multigrid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const PreconditionerType type = {.name = PCTERRACE,
                                        .bytes = sizeof(PCTerrace),
                                        .build = Build,
                                        .apply = Apply,
                                        .set_from_options = PCSetFromOptions_Terrace,
                                        .view = View,
                                        .release = Release,
                                        .build_network = BuildNetwork,
                                        .apply_adjoint = ApplyAdjoint,
                                        .suits = Suits,
                                        .begin_solve = BeginSolve,
                                        .end_solve = EndSolve};

PetscErrorCode PCCreate_Terrace(PC pc)
{
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PreconditionerCreate(pc, &type, &terrace));
  terrace->settings = SettingsDefault();
  terrace->linearity = LINEARITY_UNKNOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCShellSetTerrace(PC pc)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  /* Passing through another type clears a shell that was there. */
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, "Terrace"));
  PetscCall(PCCreate_Terrace(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
