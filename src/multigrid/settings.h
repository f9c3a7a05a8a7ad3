/* What the user may choose about a multigrid. Whatever is left at its default is chosen from the coefficients. */
#ifndef TERRACE_SETTINGS_H
#define TERRACE_SETTINGS_H

#include "multigrid/schedule.h"
#include "smooth/smoother.h"
#include "system/system.h"

enum { AUTOMATIC = -1 };

typedef enum { CYCLE_V, CYCLE_W, CYCLE_F, CYCLE_FULL } CycleKind;

/* In the order of SMOOTHER_NAMES. */
typedef enum {
  WANT_ANY_SMOOTHER,
  WANT_JACOBI,
  WANT_LEXICOGRAPHIC,
  WANT_RED_BLACK,
  WANT_LINE,
  WANT_ZEBRA,
  WANT_ALTERNATING_LINE,
  WANT_ALTERNATING_ZEBRA,
  SMOOTHER_WISHES
} SmootherWish;

extern const char *const SMOOTHER_NAMES[SMOOTHER_WISHES];

typedef enum { WANT_ANY_ORDER, WANT_FORWARD, WANT_BACKWARD } OrderWish;

typedef enum { WANT_ANY_PROLONGATION, WANT_OPERATOR_PROLONGATION, WANT_LINEAR, WANT_CONSTANT } ProlongationWish;

typedef enum {
  WANT_ANY_RESTRICTION,
  WANT_OPERATOR_RESTRICTION,
  WANT_INJECTION,
  WANT_HALF_WEIGHTING,
  WANT_FULL_WEIGHTING,
  WANT_AVERAGE
} RestrictionWish;

/* How the user's program is asked for its matrix on coarser grids; all NULL where it cannot be. */
typedef struct {
  void *context;
  /* The finest grid, not referenced, or NULL. */
  PetscErrorCode (*find)(void *context, DM *dm);
  /* Creates the grid of these sizes under fine, and its matrix; or leaves both as they were. */
  PetscErrorCode (*coarsen)(DM fine, const int size[3], DM *coarse, Mat *matrix);
} ProgramGrids;

typedef struct {
  CycleKind cycle;
  PetscBool cycle_chosen; /* otherwise PlanCycles() may replace it */
  int cycle_index;        /* visits to the coarser level, in place of the number that the kind has */
  int cycles;             /* in one application */
  int levels;             /* at most; a single level is only smoothed */
  int pre_sweeps, post_sweeps;
  PrecisionWish precision;
  SmootherWish smoother;
  int line_axis;        /* of WANT_LINE and WANT_ZEBRA */
  double omega;         /* the relaxation weight */
  OrderWish post_order; /* of the sweeps after the correction */
  ProlongationWish prolongation;
  RestrictionWish restriction;
  PetscBool rediscretize; /* in place of the Galerkin product */
  ProgramGrids program;
  PetscBool monitor;
  Schedule schedule; /* in place of the cycle, the levels and the sweeps */
} Settings;

static inline Settings SettingsDefault(void)
{
  return (Settings){.cycle = CYCLE_V,
                    .cycle_index = AUTOMATIC,
                    .cycles = AUTOMATIC,
                    .levels = AUTOMATIC,
                    .pre_sweeps = AUTOMATIC,
                    .post_sweeps = AUTOMATIC,
                    .line_axis = AUTOMATIC,
                    .omega = AUTOMATIC};
}

#endif
