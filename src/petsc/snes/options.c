/* The options, setters and viewer of SNESTERRACE. */
#include "petsc/snes/snes_terrace.h"

static const char *const METHODS[] = {"newton", "fas", "SNESTerraceMethod", "SNES_TERRACE_METHOD_", NULL};
static const char *const GRIDS[] = {"auto", "finest", "all", "SNESTerraceGrids", "SNES_TERRACE_GRIDS_", NULL};
static const char *const CYCLES[] = {"v", "w", "f", "Cycle", "", NULL};
static const char *const SMOOTHERS[] = {"auto", "point", "line", "ngs", "Smoother", "", NULL};

/* NULL where snes is of another type. */
static PetscErrorCode FindContext(SNES snes, TerraceSNES **terrace)
{
  PetscBool is_terrace;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(snes, SNES_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)snes, SNESTERRACE, &is_terrace));
  *terrace = is_terrace ? snes->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireContext(SNES snes, TerraceSNES **terrace)
{
  PetscFunctionBegin;
  PetscCall(FindContext(snes, terrace));
  PetscCheck(*terrace, PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_WRONG,
             "This SNES is not of type terrace; call SNESSetType() first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESTerraceSetMethod(SNES snes, SNESTerraceMethod method)
{
  const SNESTerraceMethod wanted =
      method == SNES_TERRACE_METHOD_FAS ? SNES_TERRACE_METHOD_FAS : SNES_TERRACE_METHOD_NEWTON;
  TerraceSNES *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(FindContext(snes, &terrace));
  PetscCheck((unsigned)method <= SNES_TERRACE_METHOD_FAS, PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not a SNESTerraceMethod", (int)method);
  if (!terrace || terrace->settings.method == wanted) PetscFunctionReturn(PETSC_SUCCESS);
  terrace->settings.method = wanted;
  terrace->changed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESTerraceGetMethod(SNES snes, SNESTerraceMethod *method)
{
  TerraceSNES *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(RequireContext(snes, &terrace));
  *method = terrace->settings.method == SNES_TERRACE_METHOD_FAS ? SNES_TERRACE_METHOD_FAS : SNES_TERRACE_METHOD_NEWTON;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESTerraceSetGrids(SNES snes, SNESTerraceGrids grids)
{
  TerraceSNES *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(FindContext(snes, &terrace));
  PetscCheck((unsigned)grids <= SNES_TERRACE_GRIDS_ALL, PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not a SNESTerraceGrids", (int)grids);
  if (!terrace || terrace->grids == grids) PetscFunctionReturn(PETSC_SUCCESS);
  terrace->grids = grids;
  terrace->changed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESTerraceGetGrids(SNES snes, SNESTerraceGrids *grids)
{
  TerraceSNES *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(RequireContext(snes, &terrace));
  *grids = terrace->grids;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESTerraceSetTruncation(SNES snes, PetscBool stop, PetscReal alpha)
{
  TerraceSNES *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(FindContext(snes, &terrace));
  if (alpha == (PetscReal)PETSC_DECIDE) alpha = TRUNCATION_ALPHA;
  PetscCheck(alpha > 0 && !PetscIsInfReal(alpha), PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_OUTOFRANGE,
             "The fraction of the truncation error, -snes_terrace_alpha, is %g; it must be positive", (double)alpha);
  if (!terrace || (terrace->settings.stop_at_truncation == stop && terrace->settings.alpha == alpha))
    PetscFunctionReturn(PETSC_SUCCESS);
  terrace->settings.stop_at_truncation = stop;
  terrace->settings.alpha = alpha;
  terrace->changed = PETSC_TRUE;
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

static PetscErrorCode ReadCycleOptions(SNES snes, TerraceOptionItems PetscOptionsObject)
{
  TerraceSNES *terrace = snes->data;
  NonlinearSettings *settings = &terrace->settings;
  const NonlinearSettings old = *settings;

  PetscFunctionBegin;
  PetscCall(PetscOptionsBool("-snes_terrace_full", "Start from nonlinear full multigrid", "SNESTERRACE", old.full,
                             &settings->full, NULL));
  PetscCall(PetscOptionsEnum("-snes_terrace_cycle", "Cycle", "SNESTERRACE", CYCLES, (PetscEnum)old.cycle,
                             (PetscEnum *)&settings->cycle, NULL));
  PetscCall(PetscOptionsEnum("-snes_terrace_smoother", "Smoother", "SNESTERRACE", SMOOTHERS, (PetscEnum)old.smoother,
                             (PetscEnum *)&settings->smoother, NULL));
  PetscCall(ReadCount(snes, PetscOptionsObject, "-snes_terrace_sweeps", "Sweeps before and after each correction",
                      &settings->sweeps));
  PetscCall(ReadCount(snes, PetscOptionsObject, "-snes_terrace_levels", "Most grids on which to evaluate the residual",
                      &settings->levels));
  if (settings->full != old.full || settings->cycle != old.cycle || settings->smoother != old.smoother ||
      settings->sweeps != old.sweeps || settings->levels != old.levels)
    terrace->changed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSetFromOptions_Terrace(SNES snes, TerraceOptionItems PetscOptionsObject)
{
  const TerraceSNES *terrace = snes->data;
  SNESTerraceGrids grids = terrace->grids;
  PetscBool stop = terrace->settings.stop_at_truncation;
  PetscReal alpha = terrace->settings.alpha;
  SNESTerraceMethod method;

  PetscFunctionBegin;
  PetscCall(SNESTerraceGetMethod(snes, &method));
  PetscOptionsHeadBegin(PetscOptionsObject, "Terrace options");
  PetscCall(PetscOptionsEnum("-snes_terrace_method", "Nonlinear iteration", "SNESTerraceSetMethod", METHODS,
                             (PetscEnum)method, (PetscEnum *)&method, NULL));
  PetscCall(PetscOptionsEnum("-snes_terrace_grids", "Grids on which the residual may be evaluated",
                             "SNESTerraceSetGrids", GRIDS, (PetscEnum)grids, (PetscEnum *)&grids, NULL));
  PetscCall(PetscOptionsBool("-snes_terrace_truncation", "Stop at the truncation error", "SNESTerraceSetTruncation",
                             stop, &stop, NULL));
  PetscCall(PetscOptionsReal("-snes_terrace_alpha", "Fraction of the truncation error at which to stop",
                             "SNESTerraceSetTruncation", alpha, &alpha, NULL));
  PetscCall(SNESTerraceSetMethod(snes, method));
  PetscCall(SNESTerraceSetGrids(snes, grids));
  PetscCall(SNESTerraceSetTruncation(snes, stop, alpha));
  PetscCall(ReadCycleOptions(snes, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESView_Terrace(SNES snes, PetscViewer viewer)
{
  const TerraceSNES *terrace = snes->data;
  const NonlinearSettings *settings = &terrace->settings;
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "method %s, cycle %s, smoother %s, full multigrid %s\n",
                                   METHODS[settings->method], CYCLES[settings->cycle], SMOOTHERS[settings->smoother],
                                   settings->full ? "on" : "off"));
  if (settings->stop_at_truncation)
    PetscCall(PetscViewerASCIIPrintf(viewer, "stops at %g of the truncation error, last estimated at %g\n",
                                     (double)settings->alpha, (double)terrace->truncation_norm));
  if (!terrace->hierarchy) PetscFunctionReturn(PETSC_SUCCESS);
  if (terrace->veto)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "coarse levels come from the Jacobian: the residual is kept to the finest "
                                     "grid because %s\n",
                                     terrace->veto));
  PetscCall(NonlinearHierarchyView(terrace->hierarchy, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
