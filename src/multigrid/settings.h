/* What the user may choose about a multigrid. Whatever is left at its default is chosen from the coefficients. */
#ifndef TERRACE_SETTINGS_H
#define TERRACE_SETTINGS_H

#include "multigrid/schedule.h"
#include "levels/smooth/smoother.h"
#include "system/system.h"

enum { AUTOMATIC = -1 };

/* The program's own operator on coarser grids. */
typedef struct {
  void *context;
  PetscBool cells; /* its grids are cell-centred */
  /* Gives the rows on the grid below the last one, if that has these sizes, and else NULL. They last until the next
     call. next is NULL where the program has no such operator. */
  PetscErrorCode (*next)(void *context, const int size[3], RowSource **source);
} CoarseRows;

typedef struct {
  PCTerraceCycleType cycle;
  PetscBool cycle_chosen; /* otherwise PlanCycles() may replace it */
  int cycle_index;        /* visits to the coarser level, in place of the number that the kind has */
  int cycles;             /* in one application */
  int levels;             /* at most; a single level is only smoothed */
  int pre_sweeps, post_sweeps;
  PCTerracePrecision precision;
  PCTerraceSmoother smoother;
  int line_axis;             /* for a smoother that relaxes one axis */
  double omega;              /* the relaxation weight */
  PCTerraceOrder post_order; /* of the sweeps after the correction */
  PCTerraceProlongation prolongation;
  PCTerraceRestriction restriction;
  PetscBool rediscretize;           /* in place of the Galerkin product */
  PetscBool coarse_operator_chosen; /* otherwise a star may be lumped */
  PCTerraceCoarsening coarsening;
  PetscBool monitor;
  Schedule schedule; /* in place of the cycle, the levels and the sweeps */

  /* From the caller, not the user. */
  Linearity linearity;
  PetscBool verified; /* it judges by true residuals alone, so set-up need not look for errors that a cycle amplifies */
  PetscBool deflates; /* it solves for the motions of stiff bodies */
  CoarseRows program;
  PetscObject owner; /* whose prefix and options the coarsest solve takes, or NULL */
} Settings;

/* Whether the user chose a textbook method, which turns off the choices made from the coefficients. */
static inline PetscBool SettingsAreClassical(const Settings *settings)
{
  return (PetscBool)(settings->smoother || settings->prolongation || settings->restriction || settings->rediscretize ||
                     settings->schedule.count);
}

/* Whether the user chose nothing that a network (levels/aggregation/sparse_system.h) could not honour. */
static inline PetscBool SettingsSuitNetwork(const Settings *settings)
{
  return (PetscBool)(!SettingsAreClassical(settings) && !settings->cycle_chosen && settings->cycle_index == AUTOMATIC &&
                     settings->cycles <= 1 && settings->levels != 1 && settings->pre_sweeps == AUTOMATIC &&
                     settings->post_sweeps == AUTOMATIC && settings->omega == AUTOMATIC &&
                     settings->precision != PC_TERRACE_PRECISION_SINGLE &&
                     settings->coarsening != PC_TERRACE_COARSENING_GRID && !settings->monitor);
}

static inline Settings SettingsDefault(void)
{
  return (Settings){.cycle = PC_TERRACE_CYCLE_V,
                    .cycle_index = AUTOMATIC,
                    .cycles = AUTOMATIC,
                    .levels = AUTOMATIC,
                    .pre_sweeps = AUTOMATIC,
                    .post_sweeps = AUTOMATIC,
                    .line_axis = AUTOMATIC,
                    .omega = AUTOMATIC};
}

#endif
