#include "result.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

CaseResult ResultCreate(const Case *source)
{
  CaseResult result = {.source = source, .unknowns = NAN, .unit = NAN, .bandwidth = NAN, .current = -1};
  result.dim = source->problem.dim;
  for (int d = 0; d < 3; d++) {
    result.size[d] = (long)source->problem.size[d];
    result.cut[d] = (long)source->problem.cut[d];
  }
  return result;
}

Row RowCreate(const Contender *contender, const char *status)
{
  return (Row){.contender = *contender,
               .status = status,
               .note = "",
               .iterations = NAN,
               .residual = NAN,
               .error = NAN,
               .conductivity = NAN,
               .own_bytes = NAN,
               .peak_bytes = NAN,
               .whole_seconds = NAN};
}

void ResultSetContenders(CaseResult *result, const Contenders *contenders)
{
  if (!contenders->count) ResultFail(result, "skipped", "none of --solvers applies to it");
  for (int c = 0; c < contenders->count; c++) APPEND(result->rows, RowCreate(&contenders->at[c], NULL));
}

void ResultFail(CaseResult *result, const char *status, const char *note)
{
  if (result->current < 0) {
    if (!result->failure) result->failure = Format("%s: %s", status, note);
    return;
  }
  Row *row = &result->rows.at[result->current];
  if (row->status) return;
  row->status = Format("%s", status);
  row->note = Format("%s", note);
}

static void ReadCaseLine(CaseResult *result, const char *key, const double value[])
{
  if (Same(key, "system")) {
    result->unknowns = value[0];
    result->dim = (int)value[1];
    for (int d = 0; d < 3; d++) result->size[d] = (long)value[2 + d];
    for (int d = 0; d < 3; d++) result->cut[d] = (long)value[8 + d];
    result->levels = (int)value[5];
    result->nonlinear = value[6] != 0;
    result->symmetric = value[7] != 0;
  }
  if (Same(key, "solves")) result->solves = value[0];
  if (Same(key, "unit")) result->unit = value[0];
  if (Same(key, "bandwidth")) result->bandwidth = value[0];
  if (Same(key, "picture")) {
    result->picture_width = (int)value[0];
    result->picture_height = (int)value[1];
    result->picture.count = 0;
  }
  if (Same(key, "pixel")) APPEND(result->picture, value[0]);
  if (Same(key, "solver") && value[0] >= 0 && value[0] < result->rows.count) result->current = (int)value[0];
}

/* The error in an effective conductivity goes as the square of this. */
static const double MOST_FLUX_IMBALANCE = 1e-2;

static void ReadRowLine(Row *row, const char *key, const double value[])
{
  if (Same(key, "time") || Same(key, "step")) {
    Timings *timings = Same(key, "time") ? &row->runs : &row->steps;
    APPEND(timings->setup, value[0]);
    APPEND(timings->solve, value[1]);
  }
  if (Same(key, "answer")) {
    row->iterations = value[0];
    row->residual = value[1];
  }
  if (Same(key, "memory") && value[1] > 0) {
    row->own_bytes = value[0];
    row->peak_bytes = value[1];
  }
  if (Same(key, "whole")) row->whole_seconds = value[0];
  if (Same(key, "error")) row->error = value[0];
  if (Same(key, "conductivity")) row->conductivity = value[0];
  if (Same(key, "conductivity") && value[1] > MOST_FLUX_IMBALANCE)
    row->note =
        Format("%s%sleaves the fluxes %.2g%% out of balance, so its effective k is only an upper bound; lower --rtol",
               row->note, row->note[0] ? ", and " : "", 100 * value[1]);
  if (Same(key, "point")) APPEND(row->history, (HistoryPoint){value[0], value[1], value[2]});
  if (Same(key, "monitored")) row->monitored_seconds = value[0];
  if (Same(key, "done")) row->done = true;
}

/* A mistyped option would otherwise pass for a setting that makes no difference. Options given to all contenders are
   expected to be unused by some, unless they are Terrace's and so is the contender. */
static void NoteUnusedOption(Row *row, const char *option)
{
  const bool own = strstr(Format(" %s ", row->contender.options), Format(" %s ", option)) != NULL;
  if (!row->status && (own || (strstr(option, "terrace") && ContenderIsTerrace(&row->contender))))
    row->note = Format("%s %s", row->note[0] ? row->note : "did not use", option);
}

/* Copies the first word, and returns what follows it. */
static const char *TakeWord(const char *text, char word[], size_t size)
{
  const size_t length = strcspn(text, " ");
  snprintf(word, size, "%.*s", (int)length, text);
  return text + length + (text[length] == ' ');
}

void ResultRead(CaseResult *result, const char *line)
{
  enum { MOST_VALUES = 11 };
  char key[16], *end;
  double value[MOST_VALUES];
  const char *rest = TakeWord(line, key, sizeof key);

  if (Same(key, "prefix")) result->prefix = Format("%s", rest);
  if (Same(key, "own")) result->own_options = Format("%s", rest);
  if (Same(key, "unused") && result->current >= 0) NoteUnusedOption(&result->rows.at[result->current], rest);
  if (Same(key, "status")) {
    const char *note = TakeWord(rest, key, sizeof key);
    ResultFail(result, key, note);
    return;
  }
  for (int v = 0; v < MOST_VALUES; v++, rest = end) value[v] = strtod(rest, &end);
  ReadCaseLine(result, key, value);
  if (result->current >= 0) ReadRowLine(&result->rows.at[result->current], key, value);
}

static int CompareNumbers(const void *a, const void *b)
{
  const double x = *(const double *)a, y = *(const double *)b;
  return (x > y) - (x < y);
}

/* Of a[i] + b[i] from i = first on; b may be NULL. */
static double Median(const Numbers *a, const Numbers *b, int first, double *spread)
{
  Numbers sorted = {0};

  for (int i = first; i < a->count; i++) APPEND(sorted, a->at[i] + (b ? b->at[i] : 0));
  if (!sorted.count) return NAN;
  qsort(sorted.at, (size_t)sorted.count, sizeof *sorted.at, CompareNumbers);
  const double median = (sorted.at[sorted.count / 2] + sorted.at[(sorted.count - 1) / 2]) / 2;
  if (spread && sorted.count > 1) *spread = (sorted.at[sorted.count - 1] - sorted.at[0]) / median;
  free(sorted.at);
  return median;
}

Figures RowFigures(const Row *row)
{
  const Timings *runs = &row->runs;
  const int first = runs->setup.count > 1;
  Figures figures = {.spread = NAN, .warm_runs = first ? runs->setup.count - 1 : 0};

  figures.setup = Median(&runs->setup, NULL, first, NULL);
  figures.solve = Median(&runs->solve, NULL, first, NULL);
  figures.total = Median(&runs->setup, &runs->solve, first, &figures.spread);
  figures.cold = runs->setup.count ? runs->setup.at[0] + runs->solve.at[0] : NAN;
  figures.refresh = Median(&row->steps.setup, NULL, 0, NULL);
  figures.step = Median(&row->steps.setup, &row->steps.solve, 0, NULL);
  return figures;
}

double HistorySeconds(const Row *row, const Figures *figures, int point)
{
  return figures->setup + figures->solve * row->history.at[point].seconds / row->monitored_seconds;
}

bool RowIsRanked(const Row *row)
{
  return !row->status && !(row->contender.traits & STOPS_AT_TRUNCATION);
}

static int CompareRows(const void *a, const void *b)
{
  const Row *rows[2] = {a, b};
  int tier[2];

  for (int r = 0; r < 2; r++) tier[r] = RowIsRanked(rows[r]) ? 0 : rows[r]->status ? 2 : 1;
  if (tier[0] != tier[1]) return tier[0] - tier[1];
  if (tier[0] == 2) return strcmp(rows[0]->contender.name, rows[1]->contender.name);
  const double totals[2] = {RowFigures(rows[0]).total, RowFigures(rows[1]).total};
  return CompareNumbers(totals, totals + 1);
}

void ResultRank(CaseResult *result)
{
  if (result->failure) result->rows.count = 0;
  if (result->rows.count) qsort(result->rows.at, (size_t)result->rows.count, sizeof(Row), CompareRows);
}

bool ResultIsSolved(const CaseResult *result)
{
  return result->rows.count && !result->rows.at[0].status;
}

const Row *FastestPeer(const CaseResult *result)
{
  const Row *fastest = NULL;
  for (int r = 0; r < result->rows.count; r++) {
    const Row *row = &result->rows.at[r];
    if (!RowIsRanked(row) || ContenderIsTerrace(&row->contender)) continue;
    if (!fastest || RowFigures(row).total < RowFigures(fastest).total) fastest = row;
  }
  return fastest;
}

double SpeedUp(const CaseResult *result, const Row *row)
{
  const Row *peer = FastestPeer(result);
  return peer && RowIsRanked(row) ? RowFigures(peer).total / RowFigures(row).total : NAN;
}

static const char *Axes(int dim, const long counts[3])
{
  const char *text = "";
  for (int d = 0; d < dim && d < 3 && counts[d]; d++) text = Format("%s%s%ld", text, d ? "x" : "", counts[d]);
  return text;
}

const char *ResultGrid(const CaseResult *result)
{
  return Axes(result->dim, result->size);
}

const char *ResultCut(const CaseResult *result)
{
  return Axes(result->dim, result->cut);
}

const char *ResultTitle(const CaseResult *result)
{
  const int ranks = result->source->ranks;
  const char *cut = ranks > 1 && ResultCut(result)[0] ? Format(" as %s", ResultCut(result)) : "";
  return Format("%s%s%s, %d rank%s%s", result->source->name, result->dim ? " " : "", ResultGrid(result), ranks,
                ranks == 1 ? "" : "s", cut);
}
