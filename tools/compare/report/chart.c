#include "chart.h"

#include <math.h>
#include <string.h>

#include "report.h"

enum { WIDTH = 620, HEIGHT = 340, TOP = 40 };

const char *Escaped(const char *text)
{
  char *escaped = Format("%*s", (int)(5 * strlen(text)), ""), *end = escaped;

  for (text = Printable(text); *text; text++)
    if (strchr("<>&\"'", *text))
      end += sprintf(end, "&#%d;", *text);
    else
      *end++ = *text;
  *end = '\0';
  return escaped;
}

static void Text(FILE *file, double x, double y, const char *anchor, const char *text)
{
  fprintf(file, "<text x='%.1f' y='%.1f' text-anchor='%s'>%s</text>\n", x, y + 4, anchor, Escaped(text));
}

static void Box(FILE *file, double x, double y, double width, double height, const char *colour)
{
  fprintf(file, "<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='%s'/>\n", x, y, width, height, colour);
}

static void Open(FILE *file, int height, const char *title)
{
  fprintf(
      file,
      "<svg xmlns='http://www.w3.org/2000/svg' role='img' aria-label='%s' width='%d' height='%d' viewBox='0 0 %d %d' "
      "font-family='sans-serif' font-size='12' fill='#222'>\n",
      Escaped(title), WIDTH, height, WIDTH, height);
  Box(file, 0, 0, WIDTH, height, "#fff");
  fprintf(file, "<text x='12' y='22' font-size='14' font-weight='bold'>%s</text>\n", Escaped(title));
}

/* An axis works on the logarithms of its values if it is logarithmic. */
typedef struct {
  bool logarithmic;
  double low, high, step;
  double from, to; /* in pixels */
} Scale;

static double Transformed(const Scale *scale, double value)
{
  return scale->logarithmic ? log10(value) : value;
}

static void Cover(Scale *scale, const Numbers *values)
{
  for (int i = 0; i < values->count; i++) {
    const double value = Transformed(scale, values->at[i]);
    if (!isfinite(value)) continue;
    scale->low = fmin(scale->low, value);
    scale->high = fmax(scale->high, value);
  }
}

/* Chooses a step of 1, 2 or 5 times a power of ten, and widens the axis to whole steps. */
static void RoundOut(Scale *scale)
{
  if (!isfinite(scale->low)) scale->low = 0;
  if (!(scale->high > scale->low)) scale->high = scale->low + 1;
  const double least = (scale->high - scale->low) / 7, power = pow(10, floor(log10(least)));
  scale->step = power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
  if (scale->logarithmic) scale->step = fmax(1, scale->step);
  scale->low = scale->step * floor(scale->low / scale->step);
  scale->high = scale->step * ceil(scale->high / scale->step);
}

static double Pixel(const Scale *scale, double transformed)
{
  return scale->from + (scale->to - scale->from) * (transformed - scale->low) / (scale->high - scale->low);
}

static void DrawGrid(FILE *file, const Scale *x, const Scale *y)
{
  for (int axis = 0; axis < 2; axis++) {
    const Scale *scale = axis ? y : x;
    for (int tick = 0; tick <= lround((scale->high - scale->low) / scale->step); tick++) {
      const double value = scale->low + tick * scale->step, at = Pixel(scale, value);
      const char *label = !scale->logarithmic     ? Format("%g", value)
                          : fabs(value - 1.5) < 2 ? Format("%g", pow(10, value))
                                                  : Format("1e%.0f", value);
      if (axis)
        Box(file, x->from, at, x->to - x->from, 1, "#e4e4e4");
      else
        Box(file, at, y->to, 1, y->from - y->to, "#e4e4e4");
      Text(file, axis ? x->from - 6 : at, axis ? at : y->from + 12, axis ? "end" : "middle", label);
    }
  }
}

static void DrawCurve(FILE *file, const Curve *curve, const Scale *x, const Scale *y)
{
  /* Each point is a stroke of no length in the second pass, which round caps turn into a dot. */
  for (int dots = 0; dots < (curve->x.count <= 40 ? 2 : 1); dots++) {
    bool started = false;
    fprintf(file, "<path fill='none' stroke='%s' stroke-width='%d' stroke-linecap='round' stroke-linejoin='round' d='",
            curve->colour, dots ? 5 : 2);
    for (int i = 0; i < curve->x.count; i++) {
      const double across = Pixel(x, Transformed(x, curve->x.at[i])), down = Pixel(y, Transformed(y, curve->y.at[i]));
      if (!isfinite(across + down)) continue;
      fprintf(file, "%c%.1f %.1f%s", started && !dots ? 'L' : 'M', across, down, dots ? "h0" : "");
      started = true;
    }
    fprintf(file, "'><title>%s</title></path>\n", Escaped(curve->name));
  }
}

void DrawPlot(FILE *file, const Plot *plot)
{
  enum { LEGEND = WIDTH - 176, LEGEND_LINE = 17 };
  const int height = (int)fmax(HEIGHT, TOP + LEGEND_LINE * (plot->curves.count + 1));
  Scale x = {plot->log_x, plot->log_x ? INFINITY : 0, -INFINITY, 1, 52, LEGEND - 20};
  Scale y = {true, INFINITY, -INFINITY, 1, height - 46, TOP};

  if (!plot->curves.count) return;
  for (int c = 0; c < plot->curves.count; c++) {
    Cover(&x, &plot->curves.at[c].x);
    Cover(&y, &plot->curves.at[c].y);
  }
  RoundOut(&x);
  RoundOut(&y);
  Open(file, height, plot->title);
  DrawGrid(file, &x, &y);
  Text(file, (x.from + x.to) / 2, height - 14, "middle", plot->x_label);
  for (int c = plot->curves.count - 1; c >= 0; c--) {
    const Curve *curve = &plot->curves.at[c];
    DrawCurve(file, curve, &x, &y);
    Box(file, LEGEND, TOP + LEGEND_LINE * c + 2, 14, 4, curve->colour);
    Text(file, LEGEND + 20, TOP + LEGEND_LINE * c + 4, "start", curve->name);
  }
  fputs("</svg>\n", file);
}

void DrawBars(FILE *file, const CaseResult *result, const char *title)
{
  enum { LEFT = 170, LENGTH = WIDTH - LEFT - 100, PITCH = 25, BAR = 17 };
  static const char *const colours[2][2] = {{"#b4bfcc", "#5b6b80"}, {"#f3b48c", "#d4500f"}}; /* [Terrace][solve] */
  double longest = 0;
  int count = 0;

  for (; count < result->rows.count && !result->rows.at[count].status; count++)
    longest = fmax(longest, RowFigures(&result->rows.at[count]).total);
  Open(file, TOP + PITCH * count + 30, title);
  for (int r = 0; r < count; r++) {
    const Row *row = &result->rows.at[r];
    const Figures figures = RowFigures(row);
    const char *const *colour = colours[ContenderIsTerrace(&row->contender)];
    const double top = TOP + PITCH * r, length = LENGTH * figures.total / longest;
    Text(file, LEFT - 8, top + BAR / 2.0, "end", row->contender.name);
    Box(file, LEFT, top, length, BAR, colour[1]);
    Box(file, LEFT, top, length * figures.setup / (figures.setup + figures.solve), BAR, colour[0]);
    Text(file, LEFT + length + 6, top + BAR / 2.0, "start",
         Format("%s%s", Duration(figures.total),
                !RowIsRanked(row)   ? " (to discretisation error)"
                : figures.warm_runs ? ""
                                    : " (cold)"));
  }
  for (int solve = 0; solve < 2; solve++) {
    Box(file, LEFT + 80 * solve, TOP + PITCH * count + 6, 12, 12, colours[0][solve]);
    Text(file, LEFT + 80 * solve + 17, TOP + PITCH * count + 12, "start", solve ? "solve" : "set-up");
  }
  fputs("</svg>\n", file);
}

enum { SHADES = 32 };

/* From blue through white to red. */
static void Shade(FILE *file, int shade)
{
  const double side = 2.0 * shade / (SHADES - 1) - 1, depth = fabs(side);
  const double end[3] = {side < 0 ? 33 : 178, side < 0 ? 80 : 24, side < 0 ? 160 : 43};

  fputs("<path fill='#", file);
  for (int c = 0; c < 3; c++) fprintf(file, "%02x", (unsigned)(247 + depth * (end[c] - 247)));
  fputs("' d='", file);
}

void DrawPicture(FILE *file, const CaseResult *result)
{
  enum { SIDE = HEIGHT - TOP - 16, LEFT = 52, KEY = LEFT + SIDE + 24 };
  const int width = result->picture_width, height = result->picture_height;
  Scale range = {false, INFINITY, -INFINITY, 1, 0, SHADES - 1e-6};

  if (!result->picture.count || result->picture.count != width * height) return;
  Cover(&range, &result->picture);
  if (!(range.high > range.low)) range.high = range.low + 1;
  Open(file, HEIGHT,
       result->dim == 3 ? "The solution on the middle plane of z, by grid index" : "The solution, by grid index");
  fprintf(file, "<g shape-rendering='crispEdges' transform='translate(%d %d) scale(%g %g)'>\n", LEFT, TOP + SIDE,
          (double)SIDE / width, -(double)SIDE / height);
  for (int shade = 0; shade < SHADES; shade++) {
    Shade(file, shade);
    for (int p = 0, run = 0; p < width * height; p++) { /* each run of this shade along x is one rectangle */
      const bool inside = floor(Pixel(&range, result->picture.at[p])) == shade;
      run += inside;
      if (!run || (inside && (p + 1) % width)) continue;
      fprintf(file, "M%d %dh-%dv1h%dz", p % width + inside, p / width, run, run);
      run = 0;
    }
    fputs("'/>\n", file);
  }
  fprintf(file, "</g><g shape-rendering='crispEdges' transform='translate(%d %d) scale(14 %g)'>\n", KEY, TOP + SIDE,
          -(double)SIDE / SHADES);
  for (int shade = 0; shade < SHADES; shade++) {
    Shade(file, shade);
    fprintf(file, "M0 %dh1v1h-1z'/>\n", shade);
  }
  fputs("</g>\n", file);
  Text(file, KEY + 20, TOP + 6, "start", Format("%.3g", range.high));
  Text(file, KEY + 20, TOP + SIDE - 6, "start", Format("%.3g", range.low));
  fputs("</svg>\n", file);
}
