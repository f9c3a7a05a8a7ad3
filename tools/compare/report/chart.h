/* Charts as SVG that needs no script, style sheet or font. */
#ifndef TERRACE_COMPARE_CHART_H
#define TERRACE_COMPARE_CHART_H

#include <stdio.h>

#include "result.h"

typedef struct {
  const char *name, *colour;
  Numbers x, y;
} Curve;

/* The y axis is logarithmic. Points that an axis cannot show are left out. */
typedef struct {
  const char *title, *x_label;
  bool log_x;
  LIST(Curve) curves;
} Plot;

/* Text made safe inside an element or an attribute. */
const char *Escaped(const char *text);

void DrawPlot(FILE *file, const Plot *plot);
/* Set-up and solve of each row that solved it. */
void DrawBars(FILE *file, const CaseResult *result, const char *title);
void DrawPicture(FILE *file, const CaseResult *result);

#endif
