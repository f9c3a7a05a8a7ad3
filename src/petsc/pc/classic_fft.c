/* -pc_type terrace_fft */
#include "base/tuning_classic.h"
#include "classic/axis_row.h"
#include "classic/fft/facr.h"
#include "petsc/pc/classic_pc.h"
#include "petsc/pc/common.h"
#include <terrace.h>

typedef struct {
  Classic classic;
  FacrSettings settings;
  Facr **facr;                /* for each component */
  int reductions;             /* in use, for the first */
  PetscBool direct;           /* it inverts the matrix itself */
  PetscBool needs_refinement; /* a step of refinement is needed for that */
} PCTerraceFFT;

#ifdef TERRACE_HAVE_FFTW
static PetscErrorCode Build(PC pc PETSC_UNUSED, Classic *classic)
{
  PCTerraceFFT *context = (PCTerraceFFT *)classic;
  const Operator *op = classic->system->op;
  Failure *failure = &classic->failure;
  PetscBool coupled;

  PetscFunctionBegin;
  PetscCall(ComponentsAreCoupled(op, &coupled));
  if (!context->settings.average && !classic->exact) FacrRefuse(failure, "its stencil is wider than one point");
  if (!context->settings.average && coupled)
    FacrRefuse(failure, classic->system->dof > 1 ? "the unknowns of a point are coupled" : "its entries are not real");
  context->direct = (PetscBool)(classic->exact && !coupled);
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

/* Also gives the residual that a singular system leaves, relative to the input. */
static PetscErrorCode Solve(PCTerraceFFT *context, Vec input, Vec output, double *imbalance, Failure *failure)
{
  Classic *classic = &context->classic;
  double largest;

  PetscFunctionBegin;
  *imbalance = 0;
  PetscCall(ClassicLoad(classic, input, &largest, failure));
  if (failure->kind) PetscFunctionReturn(PETSC_SUCCESS);
  for (int c = 0; c < classic->b->components; c++) PetscCall(FacrSolve(context->facr[c], classic->b, imbalance));
  PetscCall(ClassicStore(classic, classic->b, output));
  if (largest > 0) *imbalance /= largest;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, imbalance, 1, MPI_DOUBLE, MPI_MAX, classic->b->grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of iterative refinement; gives the relative residual after it. */
static PetscErrorCode Refine(PC pc, Vec input, Vec output, double *relative, Failure *failure)
{
  PetscReal before, after;
  Vec residual;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(input, &residual));
  PetscCall(MatResidual(pc->pmat, input, output, residual));
  PetscCall(Solve(pc->data, residual, residual, relative, failure));
  PetscCall(VecAXPY(output, 1, residual));
  PetscCall(MatResidual(pc->pmat, input, output, residual));
  PetscCall(VecNorm(input, NORM_INFINITY, &before));
  PetscCall(VecNorm(residual, NORM_2, &after));
  PetscCall(VecDestroy(&residual));
  *relative = after == 0 ? 0 : after / before / sqrt((double)GridPoints(((Classic *)pc->data)->b->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method judges its own residual, but -ksp_type preonly takes the answer on trust. */
static PetscErrorCode Apply(PC pc, Vec input, Vec output)
{
  PCTerraceFFT *context = pc->data;
  Failure failure = {.kind = FAILURE_NONE};
  double relative;

  PetscFunctionBegin;
  PetscCall(Solve(context, input, output, &relative, &failure));
  if (context->direct && context->needs_refinement && !failure.kind)
    PetscCall(Refine(pc, input, output, &relative, &failure));
  if (context->direct && context->classic.role == ROLE_DIRECT && !(relative <= DIRECT_TOLERANCE))
    FailureRecord(&failure, FAILURE_UNSOLVABLE,
                  "The matrix is singular, or nearly, and the right-hand side is not in its range: a relative residual "
                  "of %.1e is left. Make the right-hand side consistent, with MatNullSpaceRemove() for example",
                  relative);
  if (failure.kind) PetscCall(PCTerraceReport(pc, &failure, output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(PC pc, TerraceOptionItems PetscOptionsObject)
{
  const FacrSettings settings = ((PCTerraceFFT *)pc->data)->settings;
  PetscInt steps = settings.reductions;
  PetscBool average = settings.average;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Terrace FFT options");
  PetscCall(PetscOptionsInt("-pc_terrace_fft_reductions",
                            "Steps of cyclic reduction in 2D (99 for all), or -1 to choose",
                            "PCTerraceFFTSetReductions", steps, &steps, NULL));
  PetscCall(PetscOptionsBool("-pc_terrace_fft_average",
                             "Precondition a matrix that is not separable by its averaged coefficients",
                             "PCTerraceFFTSetAverage", average, &average, NULL));
  PetscOptionsHeadEnd();
  PetscCall(PCTerraceFFTSetReductions(pc, steps));
  PetscCall(PCTerraceFFTSetAverage(pc, average));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(const Classic *classic, PetscViewer viewer)
{
  const PCTerraceFFT *context = (const PCTerraceFFT *)classic;

  PetscFunctionBegin;
  if (!classic->built) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n",
                                   !context->direct            ? "an approximate inverse"
                                   : context->needs_refinement ? "a direct solver, with one step of refinement"
                                                               : "a direct solver"));
  for (int unknown = 0; unknown < classic->system->dof; unknown++)
    PetscCall(FacrView(context->facr[unknown * COMPONENTS_PER_UNKNOWN], viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const ClassicMethod method = {PCTERRACEFFT, sizeof(PCTerraceFFT), Build, Apply, SetFromOptions, View};

PetscErrorCode PCCreate_TerraceFFT(PC pc)
{
  PetscFunctionBegin;
  PetscCall(ClassicCreate(pc, &method));
  ((PCTerraceFFT *)pc->data)->settings.reductions = PETSC_DECIDE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static const ClassicMethod method = {.type = PCTERRACEFFT};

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
  PetscCall(ClassicFind(pc, &method, &context));
  steps = PetscMin(steps, ALL_STEPS);
  if (!context || steps == context->settings.reductions) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(steps >= 0 || steps == PETSC_DECIDE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "Cyclic reduction takes 0 steps or more, or -1 to choose, not %" PetscInt_FMT, steps);
  context->settings.reductions = (int)steps;
  ClassicChanged(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceFFTGetReductions(PC pc, PetscInt *steps)
{
  PCTerraceFFT *context;

  PetscFunctionBegin;
  PetscCall(ClassicInspect(pc, &method, &context));
  *steps = context->classic.built ? context->reductions : context->settings.reductions;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceFFTSetAverage(PC pc, PetscBool average)
{
  PCTerraceFFT *context;

  PetscFunctionBegin;
  PetscCall(ClassicFind(pc, &method, &context));
  if (!context || average == context->settings.average) PetscFunctionReturn(PETSC_SUCCESS);
  context->settings.average = average;
  ClassicChanged(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceFFTGetAverage(PC pc, PetscBool *average)
{
  PCTerraceFFT *context;

  PetscFunctionBegin;
  PetscCall(ClassicInspect(pc, &method, &context));
  *average = context->settings.average;
  PetscFunctionReturn(PETSC_SUCCESS);
}
