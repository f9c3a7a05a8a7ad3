/* -pc_type terrace, as a registered type or inside a PCSHELL: what a KSP needs of the solver. */
#include "petsc/pc/multigrid_pc.h"

#include "petsc/pc/rediscretise.h"

/* The flexible methods build the solution and the residual from the same preconditioned vectors, so rounding in a
   cycle cannot part them. One application, or a fixed number, may be the preconditioner of any other method. */
static Linearity LinearityOf(const PCTerrace *terrace, KSPType type, KSPInsides insides, bool one_matrix)
{
  static const KSPType flexible[] = {KSPCG, KSPFCG, KSPFGMRES, KSPGCR, KSPMINRES};

  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(flexible); n++)
    if (!strcmp(type, flexible[n])) return LINEARITY_NOT_NEEDED;
  /* Another operator may be differenced, or take many iterations. */
  if ((!strcmp(type, KSPGMRES) || !strcmp(type, KSPBCGS)) && one_matrix) return LINEARITY_WITHIN_SOLVE;
  if (!strcmp(type, KSPRICHARDSON) && !insides.counted && !insides.self_scaled) return LINEARITY_NOT_NEEDED;
  return !strcmp(type, KSPPREONLY) && terrace->request.cycle == PC_TERRACE_CYCLE_FULL ? LINEARITY_NOT_NEEDED
                                                                                      : LINEARITY_NEEDED;
}

/* ksp is NULL inside another PC, and for a guess from the type alone. */
static PetscErrorCode DescribeCaller(PCTerrace *terrace, KSPType type, KSP ksp)
{
  KSPNormType norm = KSP_NORM_PRECONDITIONED;
  Mat A, P;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(terrace->guarded.base.pc, &A, &P));
  if (ksp) PetscCall(KSPGetNormType(ksp, &norm));
  terrace->caller = (Caller){.linearity = LinearityOf(terrace, type, ksp ? InsidesOfKSP(ksp) : (KSPInsides){0}, A == P),
                             .sees_residual = norm == KSP_NORM_UNPRECONDITIONED,
                             .needs_error = !strcmp(type, KSPPIPELCG)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Suits(Preconditioner *base, bool *suits)
{
  PCTerrace *terrace = (PCTerrace *)base;

  PetscFunctionBegin;
  PetscCall(DescribeCaller(terrace, base->ksp ? base->ksp_type : "", base->ksp));
  terrace->knows_caller = true;
  *suits = base->built && SolverServes(terrace->guarded.solver, terrace->caller) && !terrace->spoilt;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first set-up comes before the preconditioner learns who calls it. A good guess saves repeating it, and a bad one
   changes nothing else, as long as it asks for no more than the true caller will. */
static PetscErrorCode GuessCaller(PCTerrace *terrace)
{
  PC pc = terrace->guarded.base.pc;
  char type[32] = KSPCG;
  PetscOptions options;
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions((PetscObject)pc, &options));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(PetscOptionsGetString(options, prefix, "-ksp_type", type, sizeof type, NULL));
  PetscCall(DescribeCaller(terrace, type, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Preconditioner *base, RowSource *source)
{
  PCTerrace *terrace = (PCTerrace *)base;
  SolverRows rows = {.layout = &base->layout, .source = source, .owner = (PetscObject)base->pc};
  ProgramGrids program = {0};

  PetscFunctionBegin;
  memcpy(&terrace->built_request, &terrace->request, sizeof(Request));
  terrace->spoilt = false;
  terrace->unproven = true;
  terrace->guarded.guard.interrupted = true;
  if (!terrace->knows_caller) PetscCall(GuessCaller(terrace));
  if (!terrace->guarded.solver) PetscCall(SolverCreate(&terrace->guarded.solver));
  if (source) source->grid.may_turn = PETSC_TRUE;
  if (terrace->request.coarse_operator == PC_TERRACE_COARSE_REDISCRETIZE && !base->layout.embedding)
    PetscCall(ProgramGridsOpen(base->pc, &program, &rows.program));
  const PetscErrorCode built =
      SolverSetUp(terrace->guarded.solver, &terrace->request, terrace->caller, &rows, &base->failure);

  PetscCall(ProgramGridsClose(&program));
  PetscCall(built);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The program's coarser operators may change while the finest stays. */
static PetscErrorCode IsCurrent(Preconditioner *base, bool *current)
{
  PCTerrace *terrace = (PCTerrace *)base;
  Mat P;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(base->pc, NULL, &P));
  PetscCall(RepeatsCheck(&terrace->repeats, P, current));
  *current &= !terrace->spoilt && terrace->request.coarse_operator != PC_TERRACE_COARSE_REDISCRETIZE &&
              !memcmp((char *)&terrace->request, (char *)&terrace->built_request, sizeof(Request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies the solver, and tells whether that has shown a need for another set-up. The first application of a solve
   shows whether single precision will do for its right-hand side, and the first of a set-up whether its levels are
   sound. A plan whose solve the guard cannot judge has a trial first. */
static PetscErrorCode ApplyAndJudge(PCTerrace *terrace, Application how, Vec b, Vec x, bool *replaced, Failure *failure)
{
  const GuardedPreconditioner *guarded = &terrace->guarded;
  const bool watched = guarded->guard.ksp && guarded->guard.ksp == guarded->base.ksp && guarded->guard.may_replan;
  Solver *solver = guarded->solver;
  PetscReal norm = 0;
  bool may_renew;
  Mat P;

  PetscFunctionBegin;
  *replaced = false;
  PetscCall(PCGetOperators(guarded->base.pc, NULL, &P));
  PetscCall(PreconditionerHolds(&guarded->base, P, &may_renew));
  const bool unproven = terrace->unproven && may_renew && SolverIsInDoubt(solver);

  terrace->unproven = false;
  if (unproven && !watched) PetscCall(SolverTrySolve(solver, P, replaced));
  if (!*replaced) GuardAdmit(guarded, failure);
  if (*replaced || failure->kind) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SolverApply(solver, how, b, x, failure));
  if (failure->kind) terrace->spoilt = true;
  if (failure->kind || !may_renew) PetscFunctionReturn(PETSC_SUCCESS);
  if (unproven) PetscCall(VecNorm(x, NORM_1, &norm));
  *replaced = (how.measured && !SolverServes(solver, terrace->caller)) ||
              (PetscIsInfOrNanReal(norm) && SolverGiveUp(solver, INFINITY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(PCTerrace *terrace, PetscBool adjoint, Vec b, Vec x, Failure *failure)
{
  Preconditioner *base = &terrace->guarded.base;
  Application how = base->ksp ? terrace->application : (Application){.symmetric = PETSC_TRUE};
  const bool first = terrace->applications++ == 0;
  bool again = true;

  PetscFunctionBegin;
  how.linear = (PetscBool)(how.linear && adjoint == how.adjoint);
  how.adjoint = adjoint;
  how.measured = (PetscBool)(base->ksp && terrace->applications <= terrace->to_measure);
  while (again && base->built) {
    PetscCall(ApplyAndJudge(terrace, how, b, x, &again, failure));
    if (again) PetscCall(PreconditionerRenew(base, &again));
    /* The method has not yet seen anything of the set-up before. */
    if (again && first) terrace->guarded.guard.interrupted = false;
  }
  if (!base->built) *failure = base->failure;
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
  PCTerrace *terrace;
  Failure failure;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  PetscCall(SolverIterate(terrace->guarded.solver, input, from_zero, x, r, norm, &failure));
  if (failure.kind) terrace->spoilt = true;
  if (failure.kind) PetscCall(PreconditionerReport(&terrace->guarded.base, &failure, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Neither is an error: a failure may be what the user wants to see, and CG often survives a slight asymmetry. */
static PetscErrorCode WarnOfMethods(PCTerrace *terrace, const Diagnosis *diagnosis)
{
  const Preconditioner *base = &terrace->guarded.base;
  MPI_Comm comm = PetscObjectComm((PetscObject)base->pc);
  PetscBool needs_symmetry;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)base->ksp, &needs_symmetry, KSPCG, KSPGROPPCG, KSPPIPECG,
                                      KSPPIPECGRR, KSPPIPELCG, KSPPIPEPRCG, KSPPIPECG2, KSPCR, KSPPIPECR, KSPMINRES,
                                      KSPSYMMLQ, KSPNASH, KSPSTCG, KSPGLTR, ""));
  const char *flaw = diagnosis->flaw, *asymmetry = needs_symmetry ? diagnosis->asymmetry : NULL;

  if (flaw && flaw != terrace->warned[0])
    PetscCall(PetscFPrintf(comm, PETSC_STDERR, "Terrace: warning: this combination is known to fail: %s.\n", flaw));
  if (asymmetry && asymmetry != terrace->warned[1])
    PetscCall(PetscFPrintf(comm, PETSC_STDERR,
                           "Terrace: warning: -ksp_type %s needs a symmetric preconditioner, and this cycle is not "
                           "symmetric: %s. Use -ksp_type fcg, gmres or richardson.\n",
                           base->ksp_type, asymmetry));
  terrace->warned[0] = flaw;
  terrace->warned[1] = asymmetry;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginSolve(Preconditioner *base)
{
  PCTerrace *terrace = (PCTerrace *)base;
  const Diagnosis *diagnosis = SolverDiagnosis(terrace->guarded.solver);
  const KSPInsides insides = InsidesOfKSP(base->ksp);
  const Linearity linearity = terrace->caller.linearity;
  const bool iterates = PreconditionerServes(base, KSPRICHARDSON) && !insides.counted;
  PetscBool estimates, guessed;
  bool holds;
  Mat A;

  PetscFunctionBegin;
  PetscCall(KSPGetComputeSingularValues(base->ksp, &estimates));
  PetscCall(KSPGetInitialGuessNonzero(base->ksp, &guessed));
  /* Sweeps that all run one way converge faster. But a counted iteration may be the preconditioner of CG, and an
     estimate of eigenvalues is for the symmetric cycle. */
  terrace->application =
      (Application){.adjoint = insides.transposed,
                    .symmetric = (PetscBool)(!iterates && (linearity != LINEARITY_WITHIN_SOLVE || estimates)),
                    .linear = (PetscBool)(linearity == LINEARITY_WITHIN_SOLVE ||
                                          (linearity == LINEARITY_NEEDED && !insides.counted))};
  /* With a guess, the right-hand side itself may be the second input. */
  terrace->applications = 0;
  terrace->to_measure = insides.counted ? 0 : guessed ? 2 : 1;
  PetscCall(PCGetOperators(base->pc, &A, NULL));
  PetscCall(PreconditionerHolds(base, A, &holds));
  if (iterates && holds && diagnosis->holds_rows) base->richardson.step = StepByCopy;
  SolverBeginSolve(terrace->guarded.solver);
  PetscCall(WarnOfMethods(terrace, diagnosis));
  PetscCall(GuardBegin(&terrace->guarded));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndSolve(Preconditioner *base, KSP ksp)
{
  PCTerrace *terrace = (PCTerrace *)base;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  if (reason == KSP_DIVERGED_NANORINF) terrace->spoilt = true;
  PetscCall(GuardEnd(&terrace->guarded, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(const Preconditioner *base, PetscViewer viewer)
{
  return base->built ? SolverView(((const PCTerrace *)base)->guarded.solver, PETSC_TRUE, viewer) : PETSC_SUCCESS;
}

static PetscErrorCode Release(Preconditioner *base)
{
  GuardedPreconditioner *guarded = (GuardedPreconditioner *)base;

  guarded->guard.ksp = NULL;
  return SolverDestroy(&guarded->solver);
}

static const PreconditionerType type = {.name = PCTERRACE,
                                        .bytes = sizeof(PCTerrace),
                                        .build = Build,
                                        .apply = Apply,
                                        .set_from_options = PCSetFromOptions_Terrace,
                                        .view = View,
                                        .release = Release,
                                        .takes_sparse_rows = true,
                                        .apply_adjoint = ApplyAdjoint,
                                        .suits = Suits,
                                        .is_current = IsCurrent,
                                        .begin_solve = BeginSolve,
                                        .end_solve = EndSolve};

PetscErrorCode PCCreate_Terrace(PC pc)
{
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PreconditionerCreate(pc, &type, &terrace));
  terrace->request = RequestDefault();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCShellSetTerrace(PC pc)
{
  PetscFunctionBegin;
  /* Passing through another type clears a shell that was there. */
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, "Terrace"));
  PetscCall(PCCreate_Terrace(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
