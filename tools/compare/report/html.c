/* The HTML page: one file, with no script and nothing to fetch. */
#include <string.h>

#include "chart.h"
#include "report.h"

static const char HEAD[] =
    "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>\n"
    "<meta name='viewport' content='width=device-width, initial-scale=1'>\n"
    "<title>Terrace against its peers</title>\n<style>\n"
    "body{font:15px/1.45 system-ui,sans-serif;color:#222;background:#fff;max-width:1270px;margin:2em auto;padding:0 "
    "1em}\n"
    "h2{margin:1.8em 0 .2em;padding-top:.8em;border-top:1px solid #ccc}p{margin:.4em 0}\n"
    "code{background:#f3f3f3;padding:.15em .4em;overflow-wrap:anywhere}\n"
    ".table{overflow-x:auto;margin:1em "
    "0}table{border-collapse:collapse;font-size:14px;font-variant-numeric:tabular-nums}\n"
    "th,td{padding:.25em .7em;text-align:right;white-space:nowrap;border-bottom:1px solid #e4e4e4}\n"
    "th:first-child,td:first-child{text-align:left}td[colspan]{text-align:left;white-space:normal;color:#a21c1c}\n"
    ".charts{display:flex;flex-wrap:wrap;gap:12px;align-items:flex-start}svg{max-width:100%;height:auto}\n"
    "</style></head><body>\n<h1>Terrace against its peers</h1>\n";

/* A solver keeps its colour over the page: warm for Terrace, cool for the peers. */
static const char *ColourOf(const Contender *contender)
{
  static const char *const palettes[2][9] = {
      {"#1f5fbf", "#56b4e9", "#00875f", "#7fc24a", "#7447b8", "#bd8fe0", "#008b9c", "#333333", "#999999"},
      {"#d4500f", "#f0a000", "#a3123a", "#e8779b", "#7a4a1d", "#c9a66b", "#ff2d2d", "#8f8a00", "#c2189c"}};
  static Words seen[2];
  const bool terrace = ContenderIsTerrace(contender);
  int index = 0;

  while (index < seen[terrace].count && !Same(seen[terrace].at[index], contender->name)) index++;
  if (index == seen[terrace].count) APPEND(seen[terrace], contender->name);
  return palettes[terrace][index % 9];
}

static void AddPoint(Plot *plot, const Row *row, double x, double y)
{
  int c = 0;

  while (c < plot->curves.count && !Same(plot->curves.at[c].name, row->contender.name)) c++;
  if (c == plot->curves.count)
    APPEND(plot->curves, (Curve){.name = row->contender.name, .colour = ColourOf(&row->contender)});
  APPEND(plot->curves.at[c].x, x);
  APPEND(plot->curves.at[c].y, y);
}

static void WriteTable(FILE *file, const TextTable *table)
{
  if (table->count < 2) return;
  fputs("<div class='table'><table>\n", file);
  for (int l = 0; l < table->count; l++) {
    const Words *line = &table->at[l];
    fputs("<tr>", file);
    for (int c = 0; c < line->count; c++)
      fprintf(file,
              !l                      ? "<th>%s</th>"
              : line->count == 2 && c ? "<td colspan='20'>%s</td>"
                                      : "<td>%s</td>",
              Escaped(line->at[c]));
    fputs("</tr>\n", file);
  }
  fputs("</table></div>\n", file);
}

static void DrawHistories(FILE *file, const CaseResult *result)
{
  Plot by_iteration = {.title = "Relative residual against iteration", .x_label = "iteration"};
  Plot by_time = {.title = "Relative residual against time", .x_label = "seconds, set-up included", .log_x = true};

  for (int r = 0; r < result->rows.count; r++) {
    const Row *row = &result->rows.at[r];
    const Figures figures = RowFigures(row);
    for (int p = 0; RowIsRanked(row) && p < row->history.count; p++) {
      AddPoint(&by_iteration, row, row->history.at[p].iteration, row->history.at[p].residual);
      AddPoint(&by_time, row, HistorySeconds(row, &figures, p), row->history.at[p].residual);
    }
  }
  DrawPlot(file, &by_iteration);
  DrawPlot(file, &by_time);
}

static void WriteCase(FILE *file, const CaseResult *result)
{
  const TextTable table = TableOf(result);
  const Words verdicts = Verdicts(result);

  fprintf(file, "<h2>%s</h2>\n<p>%s</p>\n", Escaped(ResultTitle(result)), Escaped(Description(result)));
  for (int v = 0; v < verdicts.count; v++) fprintf(file, "<p><strong>%s</strong></p>\n", Escaped(verdicts.at[v]));
  WriteTable(file, &table);
  if (!ResultIsSolved(result)) return;
  fputs("<div class='charts'>\n", file);
  DrawHistories(file, result);
  DrawBars(file, result, "Set-up and solve");
  DrawPicture(file, result);
  fputs("</div>\n", file);
}

/* Whether two cases differ in size alone or, with by_ranks, in ranks alone. */
static bool InOneSweep(const CaseResult *a, const CaseResult *b, bool by_ranks)
{
  return Same(a->source->name, b->source->name) && a->dim == b->dim &&
         (by_ranks ? Same(ResultGrid(a), ResultGrid(b))
                   : a->source->ranks == b->source->ranks &&
                         !memcmp(a->source->problem.cut, b->source->problem.cut, sizeof a->source->problem.cut));
}

/* Draws the sweep that starts at this case, if one does. */
static void DrawSweep(FILE *file, const Results *results, int first, bool by_ranks)
{
  const CaseResult *start = &results->at[first];
  Plot plot = {.x_label = by_ranks ? "ranks" : "unknowns", .log_x = !by_ranks};
  int members = 0;

  for (int c = 0; c < results->count; c++) {
    const CaseResult *result = &results->at[c];
    if (!InOneSweep(start, result, by_ranks)) continue;
    if (c < first) return;
    members++;
    for (int r = 0; r < result->rows.count && !result->rows.at[r].status; r++)
      AddPoint(&plot, &result->rows.at[r], by_ranks ? result->source->ranks : result->unknowns,
               1e9 * RowFigures(&result->rows.at[r]).total / result->unknowns);
  }
  plot.title = by_ranks ? Format("Nanoseconds per unknown against ranks: %s %s", start->source->name, ResultGrid(start))
                        : Format("Nanoseconds per unknown against size: %s, %dD, -np %d", start->source->name,
                                 start->dim, start->source->ranks);
  if (members > 1) DrawPlot(file, &plot);
}

void WriteHtml(FILE *file, const Request *request, const Results *results)
{
  fputs(HEAD, file);
  fputs("<p><code>terrace-compare", file);
  for (int w = 1; request->command[w]; w++)
    fprintf(file, strchr(request->command[w], ' ') ? " '%s'" : " %s", Escaped(request->command[w]));
  fprintf(
      file,
      "</code></p>\n<p>Set-up plus solve to a true relative residual of %g. Times are medians of runs in warm memory, "
      "unless marked cold. The speed-up is over the fastest peer. The residual plots come from a further run, with a "
      "monitor, under which Richardson may take more iterations.</p>\n",
      request->tolerance);
  if (results->count > 1) {
    const TextTable summary = SummaryOf(results);
    fputs("<h2>Summary</h2>\n<p>A unit is one MatMult, or one residual evaluation.</p>\n", file);
    WriteTable(file, &summary);
    fputs("<div class='charts'>\n", file);
    for (int by_ranks = 0; by_ranks < 2; by_ranks++)
      for (int c = 0; c < results->count; c++) DrawSweep(file, results, c, by_ranks);
    fputs("</div>\n", file);
  }
  for (int c = 0; c < results->count; c++) WriteCase(file, &results->at[c]);
  fputs("</body></html>\n", file);
}

void WriteSvg(FILE *file, const Request *request, const Results *results)
{
  DrawBars(file, results->at, Format("%s: time to a residual of %g", ResultTitle(results->at), request->tolerance));
}
