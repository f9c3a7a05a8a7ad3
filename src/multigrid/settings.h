/* What the user may choose about a multigrid. Whatever is left at its default is chosen from the coefficients. */
#ifndef TERRACE_SETTINGS_H
#define TERRACE_SETTINGS_H

#include "smooth/smoother.h"
#include "stencil/system.h"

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

typedef struct {
  CycleKind cycle;
  int cycles; /* in one application */
  int levels; /* at most; a single level is only smoothed */
  int pre_sweeps, post_sweeps;
  PrecisionWish precision;
  SmootherWish smoother;
  int line_axis; /* of WANT_LINE and WANT_ZEBRA */
  double omega;  /* the relaxation weight */
} Settings;

static inline Settings SettingsDefault(void)
{
  return (Settings){.cycle = CYCLE_V,
                    .cycles = AUTOMATIC,
                    .levels = AUTOMATIC,
                    .pre_sweeps = AUTOMATIC,
                    .post_sweeps = AUTOMATIC,
                    .line_axis = AUTOMATIC,
                    .omega = AUTOMATIC};
}

#endif
