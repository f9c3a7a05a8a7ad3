/* -pc_type terrace_fft */
#include "base/tuning_classic.h"
#include "classic/axis_row.h"
#include "classic/fft/facr.h"
#include "petsc/pc/classic.h"

typedef struct {
  Classic classic;
  FacrSettings settings;
  Facr **facr;                /* for each component */
  int reductions;             /* in use, for the first */
  PetscBool direct;           /* it inverts the matrix itself */
  PetscBool needs_refinement; /* a step of refinement is needed for that */
  double leftover;            /* the relative residual of the last solve, as far as it is known */
} PCTerraceFFT;

#ifdef TERRACE_HAVE_FFTW
static PetscErrorCode Finish(Classic *classic)
{
  PCTerraceFFT *context = (PCTerraceFFT *)classic;
  const Operator *op = classic->system->op;
  Failure *failure = &classic->base.failure;
  PetscBool coupled;

  PetscFunctionBegin;
  PetscCall(ComponentsAreCoupled(op, &coupled));
  if (!context->settings.average && !classic->system->facts.faithful)
    FacrRefuse(failure, "its stencil is wider than one point");
  if (!context->settings.average && coupled)
    FacrRefuse(failure, classic->system->facts.dof > 1 ? "the degrees of freedom of a point are coupled"
                                                       : "its entries are not real");
  context->direct = (PetscBool)(classic->system->facts.faithful && !coupled);
  context->needs_refinement = PETSC_FALSE;
  PetscCall(ArenaNew(classic->arena, op->components, &context->facr));
  for (int c = 0; c < op->components && !failure->kind; c++) {
    PetscCall(FacrCreate(classic->arena, op, c, context->settings, &context->facr[c], failure));
    if (FacrIsAveraged(context->facr[c])) context->direct = PETSC_FALSE;
    if (FacrNeedsRefinement(context->facr[c])) context->needs_refinement = PETSC_TRUE;
    if (!c) context->reductions = FacrReductions(context->facr[c]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A singular system leaves the imbalance of its right-hand side. */
static PetscErrorCode Solve(Classic *classic, double largest, Field **x)
{
  PCTerraceFFT *context = (PCTerraceFFT *)classic;
  double imbalance = 0;

  PetscFunctionBegin;
  *x = classic->b;
  for (int c = 0; c < classic->b->components; c++) PetscCall(FacrSolve(context->facr[c], classic->b, &imbalance));
  if (largest > 0) imbalance /= largest;
  PetscCallMPI(MPI_Allreduce(&imbalance, &context->leftover, 1, MPI_DOUBLE, MPI_MAX, classic->b->grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of iterative refinement. */
static PetscErrorCode Refine(PCTerraceFFT *context, Vec input, Vec output, Failure *failure)
{
  PetscReal before, after;
  Vec residual;
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(context->classic.base.pc, NULL, &matrix));
  PetscCall(VecDuplicate(input, &residual));
  PetscCall(MatResidual(matrix, input, output, residual));
  PetscCall(ClassicApply(&context->classic.base, residual, residual, failure));
  PetscCall(VecAXPY(output, 1, residual));
  PetscCall(MatResidual(matrix, input, output, residual));
  PetscCall(VecNorm(input, NORM_INFINITY, &before));
  PetscCall(VecNorm(residual, NORM_2, &after));
  PetscCall(VecDestroy(&residual));
  context->leftover = after == 0 ? 0 : after / before / sqrt((double)GridPoints(context->classic.b->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method judges its own residual, but -ksp_type preonly takes the answer on trust. */
static PetscErrorCode Apply(Preconditioner *base, Vec input, Vec output, Failure *failure)
{
  PCTerraceFFT *context = (PCTerraceFFT *)base;

  PetscFunctionBegin;
  PetscCall(ClassicApply(base, input, output, failure));
  if (context->direct && context->needs_refinement && !failure->kind)
    PetscCall(Refine(context, input, output, failure));
  if (context->direct && ClassicStandsAlone(&context->classic) && !(context->leftover <= DIRECT_TOLERANCE))
    FailureRecord(failure, FAILURE_UNSOLVABLE,
                  "The matrix is singular, or nearly, and the right-hand side is not in its range: a relative residual "
                  "of %.1e is left. Make the right-hand side consistent, with MatNullSpaceRemove() for example",
                  context->leftover);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(PC pc, TerraceOptionItems PetscOptionsObject)
{
  const PCTerraceFFT *context;
  PetscBool average, set;
  PetscInt steps;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACEFFT, &context));
  PetscOptionsHeadBegin(PetscOptionsObject, "Terrace FFT options");
  PetscCall(PetscOptionsInt("-pc_terrace_fft_reductions",
                            "Steps of cyclic reduction in 2D (99 for all), or -1 to choose",
                            "PCTerraceFFTSetReductions", context->settings.reductions, &steps, &set));
  if (set) PetscCall(PCTerraceFFTSetReductions(pc, steps));
  PetscCall(PetscOptionsBool("-pc_terrace_fft_average",
                             "Precondition a matrix that is not separable by its averaged coefficients",
                             "PCTerraceFFTSetAverage", context->settings.average, &average, &set));
  if (set) PetscCall(PCTerraceFFTSetAverage(pc, average));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(const Preconditioner *base, PetscViewer viewer)
{
  const PCTerraceFFT *context = (const PCTerraceFFT *)base;

  PetscFunctionBegin;
  if (!base->built) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n",
                                   !context->direct            ? "an approximate inverse"
                                   : context->needs_refinement ? "a direct solver, with one step of refinement"
                                                               : "a direct solver"));
  for (int unknown = 0; unknown < context->classic.system->facts.dof; unknown++)
    PetscCall(FacrView(context->facr[unknown * COMPONENTS_PER_UNKNOWN], viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const PreconditionerType type = {.name = PCTERRACEFFT,
                                        .bytes = sizeof(PCTerraceFFT),
                                        .build = ClassicBuild,
                                        .apply = Apply,
                                        .set_from_options = SetFromOptions,
                                        .view = View,
                                        .release = ClassicRelease,
                                        .begin_solve = ClassicBeginSolve};

PetscErrorCode PCCreate_TerraceFFT(PC pc)
{
  PCTerraceFFT *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerCreate(pc, &type, &context));
  context->classic.finish = Finish;
  context->classic.solve = Solve;
  context->settings.reductions = PETSC_DECIDE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode PCCreate_TerraceFFT(PC pc)
{
  SETERRQ(PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP_SYS,
          "This Terrace was built without FFTW, which -pc_type terrace_fft needs. Install FFTW (Debian, Ubuntu: "
          "libfftw3-dev) and build with -DTERRACE_WITH_FFTW=ON, or use -pc_type terrace");
}
#endif

PetscErrorCode PCTerraceFFTSetReductions(PC pc, PetscInt steps)
{
  enum { ALL_STEPS = 99 };
  PCTerraceFFT *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, PCTERRACEFFT, &context));
  steps = PetscMin(steps, ALL_STEPS);
  if (!context || steps == context->settings.reductions) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(steps >= 0 || steps == PETSC_DECIDE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "Cyclic reduction takes 0 steps or more, or -1 to choose, not %" PetscInt_FMT, steps);
  context->settings.reductions = (int)steps;
  ClassicChanged(&context->classic);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceFFTGetReductions(PC pc, PetscInt *steps)
{
  PCTerraceFFT *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACEFFT, &context));
  *steps = context->classic.base.built ? context->reductions : context->settings.reductions;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceFFTSetAverage(PC pc, PetscBool average)
{
  PCTerraceFFT *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, PCTERRACEFFT, &context));
  if (!context || average == context->settings.average) PetscFunctionReturn(PETSC_SUCCESS);
  context->settings.average = average;
  ClassicChanged(&context->classic);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceFFTGetAverage(PC pc, PetscBool *average)
{
  PCTerraceFFT *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACEFFT, &context));
  *average = context->settings.average;
  PetscFunctionReturn(PETSC_SUCCESS);
}
