/* What the user may choose about a multigrid. Whatever is left at its default is chosen from the coefficients. */
#ifndef TERRACE_SETTINGS_H
#define TERRACE_SETTINGS_H

#include "smooth/smoother.h"
#include "stencil/system.h"

enum { AUTOMATIC = -1 };

typedef enum { CYCLE_V, CYCLE_W, CYCLE_F, CYCLE_FULL } CycleKind;

typedef struct {
  CycleKind cycle;
  int cycles; /* in one application */
  int levels; /* at most; a single level is only smoothed */
  int pre_sweeps, post_sweeps;
  PrecisionWish precision;
} Settings;

static inline Settings SettingsDefault(void)
{
  return (Settings){
      .cycle = CYCLE_V, .cycles = AUTOMATIC, .levels = AUTOMATIC, .pre_sweeps = AUTOMATIC, .post_sweeps = AUTOMATIC};
}

#endif
