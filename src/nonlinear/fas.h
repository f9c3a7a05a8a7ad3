/* The full approximation scheme, on levels that RestrictProblem() has prepared. */
#ifndef TERRACE_FAS_H
#define TERRACE_FAS_H

#include "nonlinear/newton.h"

/* A cycle, or a Newton step where there is no coarser level or cycles have stalled. */
PetscErrorCode FasStep(NonlinearLevel *level, PetscReal target, StepResult *result);

static inline NonlinearMethod SelectedMethod(const NonlinearHierarchy *hierarchy)
{
  return hierarchy->settings.method == SNES_TERRACE_METHOD_FAS ? FasStep : NewtonStep;
}

#endif
