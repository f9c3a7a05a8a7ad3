/* -pc_type terrace_fft */
#include "base/tuning_classic.h"
#include "classic/fft/facr.h"
#include "petsc/pc/classic.h"

typedef struct {
  Classic classic;
  Facr *facr;                 /* for each component */
  PetscBool direct;           /* it inverts the matrix itself */
  PetscBool needs_refinement; /* a step of refinement is needed for that */
  double leftover;            /* the relative residual of the last solve, as far as it is known */
} PCTerraceFFT;

#ifdef TERRACE_HAVE_FFTW
static PetscErrorCode Finish(Classic *classic)
{
  PCTerraceFFT *context = (PCTerraceFFT *)classic;
  const Operator *op = classic->system->op;
  const FacrSettings settings = {(int)classic->given[FFT_REDUCTIONS], (PetscBool)(classic->given[FFT_AVERAGE] != 0)};
  Failure *failure = &classic->base.failure;
  PetscBool coupled;

  PetscFunctionBegin;
  PetscCall(ComponentsAreCoupled(op, &coupled));
  if (!settings.average && !classic->system->facts.faithful) FacrRefuse(failure, "its stencil is wider than one point");
  if (!settings.average && coupled)
    FacrRefuse(failure, classic->system->facts.dof > 1 ? "the degrees of freedom of a point are coupled"
                                                       : "its entries are not real");
  context->direct = (PetscBool)(classic->system->facts.faithful && !coupled);
  context->needs_refinement = PETSC_FALSE;
  PetscCall(ArenaNew(classic->arena, op->components, &context->facr));
  for (int c = 0; c < op->components && !failure->kind; c++) {
    PetscCall(FacrCreate(classic->arena, op, c, settings, &context->facr[c], failure));
    if (context->facr[c].separable.averaged) context->direct = PETSC_FALSE;
    if (context->facr[c].needs_refinement) context->needs_refinement = PETSC_TRUE;
  }
  classic->in_use[FFT_REDUCTIONS] = context->facr[0].reductions;
  classic->x = classic->b;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A singular system leaves the imbalance of its right-hand side. */
static PetscErrorCode Solve(Classic *classic, double largest)
{
  PCTerraceFFT *context = (PCTerraceFFT *)classic;
  double imbalance = 0;

  PetscFunctionBegin;
  for (int c = 0; c < classic->b->components; c++) PetscCall(FacrSolve(&context->facr[c], classic->b, &imbalance));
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
    PetscCall(FacrView(&context->facr[unknown * COMPONENTS_PER_UNKNOWN], viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_TerraceFFT(PC pc)
{
  static const ClassicType type = {CLASSIC_OPERATIONS(PCTERRACEFFT, PCTerraceFFT, Apply, View), "Terrace FFT options",
                                   Finish, Solve};

  return ClassicCreate(pc, &type);
}
#else
PetscErrorCode PCCreate_TerraceFFT(PC pc)
{
  SETERRQ(PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP_SYS,
          "This Terrace was built without FFTW, which -pc_type terrace_fft needs. Install FFTW (Debian, Ubuntu: "
          "libfftw3-dev) and build with -DTERRACE_WITH_FFTW=ON, or use -pc_type terrace");
}
#endif
