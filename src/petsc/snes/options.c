/* The options, setters and viewer of SNESTERRACE. */
#include "petsc/snes/snes_terrace.h"

static const char *const METHODS[] = {"newton", "fas", "SNESTerraceMethod", "SNES_TERRACE_METHOD_", NULL};
static const char *const GRIDS[] = {"auto", "finest", "all", "SNESTerraceGrids", "SNES_TERRACE_GRIDS_", NULL};
static const char *const CYCLES[] = {"auto", "v", "w", "f", "NonlinearCycle", "", NULL};
static const char *const SMOOTHERS[] = {"auto", "point", "line", "ngs", "NonlinearSmoother", "NONLINEAR_SMOOTHER_",
                                        NULL};

static PetscErrorCode RequireContext(SNES snes, TerraceSNES **terrace)
{
  PetscFunctionBegin;
  PetscCall(FindContext(snes, terrace));
  PetscCheck(*terrace, PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_WRONG,
             "This SNES is not of type terrace; call SNESSetType() first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Defines the setter and the getter of a choice, whose values run from zero to last. */
#define ACCESSORS(Name, field, last)                                                                                   \
  PetscErrorCode SNESTerraceSet##Name(SNES snes, SNESTerrace##Name value)                                              \
  {                                                                                                                    \
    TerraceSNES *terrace = NULL;                                                                                       \
                                                                                                                       \
    PetscFunctionBegin;                                                                                                \
    PetscCall(FindContext(snes, &terrace));                                                                            \
    PetscCheck((unsigned)value <= (last), PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_OUTOFRANGE,                \
               "%d is not a SNESTerrace" #Name, (int)value);                                                           \
    if (terrace) terrace->settings.field = value;                                                                      \
    PetscFunctionReturn(PETSC_SUCCESS);                                                                                \
  }                                                                                                                    \
  PetscErrorCode SNESTerraceGet##Name(SNES snes, SNESTerrace##Name *value)                                             \
  {                                                                                                                    \
    TerraceSNES *terrace = NULL;                                                                                       \
                                                                                                                       \
    PetscFunctionBegin;                                                                                                \
    PetscCall(RequireContext(snes, &terrace));                                                                         \
    *value = terrace->settings.field;                                                                                  \
    PetscFunctionReturn(PETSC_SUCCESS);                                                                                \
  }

ACCESSORS(Method, method, SNES_TERRACE_METHOD_FAS)
ACCESSORS(Grids, grids, SNES_TERRACE_GRIDS_ALL)

PetscErrorCode SNESTerraceSetTruncation(SNES snes, PetscBool stop, PetscReal alpha)
{
  TerraceSNES *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(FindContext(snes, &terrace));
  if (alpha == (PetscReal)PETSC_DECIDE) alpha = TRUNCATION_ALPHA;
  PetscCheck(alpha > 0 && !PetscIsInfReal(alpha), PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_OUTOFRANGE,
             "The fraction of the truncation error, -snes_terrace_alpha, is %g; it must be positive", (double)alpha);
  if (terrace) terrace->settings.stop_at_truncation = stop;
  if (terrace) terrace->settings.alpha = alpha;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESTerraceGetTruncation(SNES snes, PetscBool *stop, PetscReal *alpha)
{
  TerraceSNES *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(RequireContext(snes, &terrace));
  if (stop) *stop = terrace->settings.stop_at_truncation;
  if (alpha) *alpha = terrace->settings.alpha;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadCount(SNES snes, TerraceOptionItems PetscOptionsObject, const char *name, const char *text,
                                int *count)
{
  enum { MOST = 1000 };
  PetscInt value = *count;

  PetscFunctionBegin;
  PetscCall(PetscOptionsInt(name, text, "SNESTERRACE", value, &value, NULL));
  PetscCheck(value == AUTOMATIC || (value >= 1 && value <= MOST), PetscObjectComm((PetscObject)snes),
             PETSC_ERR_ARG_OUTOFRANGE, "%s is %" PetscInt_FMT "; give 1 to %d, or -1 for the default", name, value,
             MOST);
  *count = (int)value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSetFromOptions_Terrace(SNES snes, TerraceOptionItems PetscOptionsObject)
{
  TerraceSNES *terrace = NULL;
  PetscBool set;
  PetscReal alpha;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(RequireContext(snes, &terrace));
  NonlinearSettings *settings = &terrace->settings;

  PetscOptionsHeadBegin(PetscOptionsObject, "Terrace options");
  PetscCall(PetscOptionsEnum("-snes_terrace_method", "Nonlinear iteration", "SNESTerraceSetMethod", METHODS,
                             (PetscEnum)settings->method, (PetscEnum *)&settings->method, NULL));
  PetscCall(PetscOptionsEnum("-snes_terrace_grids", "Grids on which the residual may be evaluated",
                             "SNESTerraceSetGrids", GRIDS, (PetscEnum)settings->grids, (PetscEnum *)&settings->grids,
                             NULL));
  PetscCall(PetscOptionsBool("-snes_terrace_truncation", "Stop at the truncation error", "SNESTerraceSetTruncation",
                             settings->stop_at_truncation, &settings->stop_at_truncation, NULL));
  PetscCall(PetscOptionsReal("-snes_terrace_alpha", "Fraction of the truncation error at which to stop",
                             "SNESTerraceSetTruncation", settings->alpha, &alpha, &set));
  if (set) PetscCall(SNESTerraceSetTruncation(snes, settings->stop_at_truncation, alpha));
  PetscCall(PetscOptionsBool("-snes_terrace_full", "Start from nonlinear full multigrid", "SNESTERRACE", settings->full,
                             &settings->full, &set));
  if (set) terrace->full_requested = settings->full;
  PetscCall(PetscOptionsEnum("-snes_terrace_cycle", "Cycle", "SNESTERRACE", CYCLES, (PetscEnum)settings->cycle,
                             (PetscEnum *)&settings->cycle, NULL));
  PetscCall(PetscOptionsEnum("-snes_terrace_smoother", "Smoother", "SNESTERRACE", SMOOTHERS,
                             (PetscEnum)settings->smoother, (PetscEnum *)&settings->smoother, NULL));
  PetscCall(ReadCount(snes, PetscOptionsObject, "-snes_terrace_sweeps", "Sweeps before and after each correction",
                      &settings->sweeps));
  PetscCall(ReadCount(snes, PetscOptionsObject, "-snes_terrace_levels",
                      "Largest number of grids on which to evaluate the residual", &settings->levels));
  PetscOptionsHeadEnd();
  /* It takes over if multigrid fails, and the program may solve with it, as the adjoint of a TS does. */
  PetscCall(SNESGetKSP(snes, &ksp));
  if (!terrace->uses_ksp) PetscCall(KSPSetFromOptions(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESView_Terrace(SNES snes, PetscViewer viewer)
{
  TerraceSNES *terrace = NULL;
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RequireContext(snes, &terrace));
  const NonlinearSettings *settings = &terrace->settings;

  PetscCall(PetscViewerASCIIPrintf(viewer, "method %s, cycle %s, smoother %s, grids %s, full multigrid %s\n",
                                   METHODS[settings->method], CYCLES[settings->cycle], SMOOTHERS[settings->smoother],
                                   GRIDS[settings->grids],
                                   settings->full && WantsCoarseLevels(terrace) ? "on" : "off"));
  if (settings->stop_at_truncation && terrace->truncation_norm > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "stops at %g of the truncation error, last estimated at %g\n",
                                     (double)settings->alpha, (double)terrace->truncation_norm));
  else if (settings->stop_at_truncation)
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "stops at %g of the truncation error, which has not been seen to be of second order\n",
        (double)settings->alpha));
  if (!terrace->hierarchy) PetscFunctionReturn(PETSC_SUCCESS);
  if (!terrace->hierarchy->finest->coarser) {
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "coarse levels come from the Jacobian: the residual is kept to the finest grid%s%s\n",
        terrace->veto ? " because " : "", terrace->veto ? terrace->veto : ""));
    if (settings->grids == SNES_TERRACE_GRIDS_AUTO && !terrace->uses_matrices)
      PetscCall(PetscViewerASCIIPrintf(viewer, "if it takes its grid and data from the DM it is called with, "
                                               "-snes_terrace_grids all is faster from a constant guess\n"));
  }
  if (terrace->why_line_search)
    PetscCall(PetscViewerASCIIPrintf(viewer, "every step is Newton's, with the line search below, because %s\n",
                                     terrace->why_line_search));
  if (terrace->uses_ksp)
    PetscCall(PetscViewerASCIIPrintf(viewer, "the KSP below solved Newton's equation, in place of multigrid\n"));
  PetscCall(NonlinearHierarchyView(terrace->hierarchy, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
