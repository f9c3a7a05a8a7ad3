/* What the user may choose about a multigrid. Whatever is left at its default is chosen from the coefficients. */
#ifndef TERRACE_SETTINGS_H
#define TERRACE_SETTINGS_H

#include "multigrid/schedule.h"
#include "smooth/smoother.h"
#include "system/system.h"

enum { AUTOMATIC = -1 };

extern const char *const SMOOTHER_NAMES[PC_TERRACE_SMOOTHER_ALTERNATING_ZEBRA + 1];

/* How the user's program is asked for its matrix on coarser grids; all NULL where it cannot be. */
typedef struct {
  void *context;
  /* The finest grid, not referenced, or NULL. */
  PetscErrorCode (*find)(void *context, DM *dm);
  /* Creates the grid of these sizes under fine, and its matrix; or leaves both as they were. */
  PetscErrorCode (*coarsen)(DM fine, const int size[3], DM *coarse, Mat *matrix);
} ProgramGrids;

typedef struct {
  PCTerraceCycleType cycle;
  PetscBool cycle_chosen; /* otherwise PlanCycles() may replace it */
  int cycle_index;        /* visits to the coarser level, in place of the number that the kind has */
  int cycles;             /* in one application */
  int levels;             /* at most; a single level is only smoothed */
  int pre_sweeps, post_sweeps;
  PCTerracePrecision precision;
  PCTerraceSmoother smoother;
  int line_axis;             /* of PC_TERRACE_SMOOTHER_LINE and PC_TERRACE_SMOOTHER_ZEBRA */
  double omega;              /* the relaxation weight */
  PCTerraceOrder post_order; /* of the sweeps after the correction */
  PCTerraceProlongation prolongation;
  PCTerraceRestriction restriction;
  PetscBool rediscretize; /* in place of the Galerkin product */
  ProgramGrids program;
  PetscBool monitor;
  Schedule schedule; /* in place of the cycle, the levels and the sweeps */
} Settings;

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
