/* The table of one case, the summary of several, and their printing on a terminal. */
#include <math.h>
#include <string.h>

#include "report.h"

static const char *Number(const char *format, double value)
{
  return isnan(value) ? "-" : Format(format, value);
}

static const char *ThreeDigits(double value, const char *unit)
{
  return isnan(value) ? "-" : Format("%.*f%s", value >= 99.95 ? 0 : value >= 9.995 ? 1 : 2, value, unit);
}

const char *Duration(double seconds)
{
  if (seconds >= 0.9995) return ThreeDigits(seconds, " s");
  return seconds >= 0.9995e-3 ? ThreeDigits(1e3 * seconds, " ms") : ThreeDigits(1e6 * seconds, " us");
}

typedef struct {
  const char *heading, *text;
} Cell;

enum { COLUMNS = 17 };

static void FillCells(const CaseResult *result, const Row *row, Cell cells[COLUMNS])
{
  const Figures figures = RowFigures(row);
  const bool program = result->source->kind == CASE_PROGRAM;
  const double unit = result->unit;
  const char *in_units =
      isnan(unit) ? "-"
                  : Format("%.1f + %.1f = %.1f", figures.setup / unit, figures.solve / unit, figures.total / unit);
  const Cell filled[COLUMNS] = {
      {"solver", row->contender.name},
      {"its", Number("%.0f", row->iterations)},
      {"residual", Number("%.1e", row->residual)},
      {"set-up", Duration(figures.setup)},
      {"solve", Duration(figures.solve)},
      {"total", Duration(figures.total)},
      {"spread", figures.warm_runs ? Number("%.0f%%", 100 * figures.spread) : "cold"},
      {"cold", Duration(figures.cold)},
      {result->nonlinear ? "in residuals" : "in MatMults", in_units},
      {"refresh",
       isnan(figures.refresh) ? "-" : Format("%s = %.1f", Duration(figures.refresh), figures.refresh / unit)},
      {"step", Duration(figures.step)},
      {"B/unknown", Number("%.0f", row->own_bytes / result->unknowns)},
      {"whole run", Duration(row->whole_seconds)},
      {"peak", program ? ThreeDigits(row->peak_bytes / 1e6, " MB") : "-"},
      {"error", Number("%.2f", row->error)},
      {"effective k", Number("%.6g", row->conductivity)},
      {"speed-up", ThreeDigits(SpeedUp(result, row), "x")}};
  memcpy(cells, filled, sizeof filled);
}

TextTable TableOf(const CaseResult *result)
{
  TextTable table = {0};
  Cell cells[COLUMNS];
  bool used[COLUMNS] = {true};

  if (!result->rows.count) return table;
  for (int r = 0; r < result->rows.count; r++) {
    FillCells(result, &result->rows.at[r], cells);
    for (int c = 0; c < COLUMNS; c++) used[c] |= !result->rows.at[r].status && !Same(cells[c].text, "-");
  }
  for (int r = -1; r < result->rows.count; r++) {
    const Row *row = &result->rows.at[r < 0 ? 0 : r];
    const bool failed = r >= 0 && row->status;
    Words line = {0};
    FillCells(result, row, cells);
    for (int c = 0; c < (failed ? 1 : COLUMNS); c++)
      if (used[c]) APPEND(line, r < 0 ? cells[c].heading : cells[c].text);
    if (failed) APPEND(line, Format("%s: %s", row->status, row->note));
    if (r < 0 && line.count == 1) APPEND(line, "outcome");
    APPEND(table, line);
  }
  return table;
}

const char *Description(const CaseResult *result)
{
  if (result->failure) return result->failure;
  const char *text = Format("%.0f unknowns, %s", result->unknowns,
                            result->nonlinear   ? "nonlinear"
                            : result->symmetric ? "symmetric (CG)"
                                                : "nonsymmetric (GMRES)");
  if (result->prefix && result->prefix[0]) text = Format("%s; prefix %s", text, result->prefix);
  if (result->solves > 1) text = Format("%s; sums over %.0f solves", text, result->solves);
  if (!isnan(result->unit))
    text = Format("%s; one %s takes %s", text, result->nonlinear ? "residual" : "MatMult", Duration(result->unit));
  if (!isnan(result->bandwidth)) text = Format("%s; memory moves %.1f GB/s", text, result->bandwidth / 1e9);
  return text;
}

static const char *Against(double speed_up)
{
  return speed_up >= 1 ? Format("%.2f times FASTER", speed_up) : Format("%.2f times SLOWER", 1 / speed_up);
}

static double StepSeconds(const Row *row)
{
  return RowFigures(row).step;
}

static double WholeSeconds(const Row *row)
{
  return row->whole_seconds;
}

/* NULL if no peer has that figure. */
static const Row *FastestPeerBy(const CaseResult *result, double (*seconds)(const Row *))
{
  const Row *fastest = NULL;
  for (int r = 0; r < result->rows.count; r++) {
    const Row *row = &result->rows.at[r];
    if (!RowIsRanked(row) || ContenderIsTerrace(&row->contender) || isnan(seconds(row))) continue;
    if (!fastest || seconds(row) < seconds(fastest)) fastest = row;
  }
  return fastest;
}

Words Verdicts(const CaseResult *result)
{
  const Row *peer = FastestPeer(result), *stepper = FastestPeerBy(result, StepSeconds),
            *runner = FastestPeerBy(result, WholeSeconds);
  Words verdicts = {0};

  if (ResultIsSolved(result) && result->rows.at[0].conductivity == 0)
    APPEND(verdicts, Format("The sample does not percolate along %c, so its effective k is 0.",
                            'x' + result->source->problem.axis));
  for (int r = 0; r < result->rows.count; r++) {
    const Row *row = &result->rows.at[r];
    const char *name = row->contender.name;
    if (!row->status && row->note[0]) APPEND(verdicts, Printable(Format("%s %s.", name, row->note)));
    if (!peer || !ContenderIsTerrace(&row->contender) || row->contender.traits & (IN_CLASSICAL | STOPS_AT_TRUNCATION))
      continue;
    if (row->status) {
      APPEND(verdicts, Format("%s did NOT solve it; %s did.", name, peer->contender.name));
      continue;
    }
    APPEND(verdicts,
           Format("%s is %s than the fastest peer, %s.", name, Against(SpeedUp(result, row)), peer->contender.name));
    if (runner)
      APPEND(verdicts, Format("The whole run with %s is %s than with %s, which has PETSc's own assembly.", name,
                              Against(runner->whole_seconds / row->whole_seconds), runner->contender.name));
    if (stepper)
      APPEND(verdicts, Format("With new values each step, %s is %s than %s.", name,
                              Against(RowFigures(stepper).step / RowFigures(row).step), stepper->contender.name));
  }
  return verdicts;
}

static Words SummaryLine(const CaseResult *result, const Row *row)
{
  const Row *peer = FastestPeer(result);
  const double total = RowFigures(row).total;
  const char *cells[] = {ResultTitle(result),
                         row->contender.name,
                         row->status ? "-" : Number("%.0f", row->iterations),
                         row->status ? row->status : Duration(total),
                         row->status ? "-" : Number("%.1f", total / result->unit),
                         Number("%.0f", row->own_bytes / result->unknowns),
                         peer ? peer->contender.name : "none",
                         peer ? Number("%.0f", peer->iterations) : "-",
                         peer ? Duration(RowFigures(peer).total) : "-",
                         ThreeDigits(SpeedUp(result, row), "x")};
  Words line = {0};
  for (size_t c = 0; c < sizeof cells / sizeof *cells; c++) APPEND(line, cells[c]);
  return line;
}

TextTable SummaryOf(const Results *results)
{
  TextTable table = {0};

  APPEND(table, Split("case,solver,its,total,in units,B/unknown,fastest peer,its,total,speed-up", ','));
  for (int c = 0; c < results->count; c++)
    for (int r = 0; r < results->at[c].rows.count; r++) {
      const Row *row = &results->at[c].rows.at[r];
      if (ContenderIsTerrace(&row->contender)) APPEND(table, SummaryLine(&results->at[c], row));
    }
  return table;
}

static void PrintTable(const TextTable *table)
{
  int width[COLUMNS] = {0};

  for (int l = 0; l < table->count; l++)
    for (int c = 0; c < (table->at[l].count == 2 ? 1 : table->at[l].count); c++)
      width[c] = (int)fmax(width[c], (double)strlen(table->at[l].at[c]));
  for (int l = 0; l < table->count; l++) {
    const Words *line = &table->at[l];
    printf("  %-*s", width[0], line->at[0]);
    for (int c = 1; c < line->count; c++) {
      printf("  %*s", line->count == 2 ? 0 : width[c] - (int)strlen(line->at[c]), "");
      fputs(Printable(line->at[c]), stdout);
    }
    putchar('\n');
  }
}

void PrintResult(const CaseResult *result)
{
  const TextTable table = TableOf(result);
  const Words verdicts = Verdicts(result);

  puts(Printable(Format("%s: %s", ResultTitle(result), Description(result))));
  PrintTable(&table);
  for (int v = 0; v < verdicts.count; v++) puts(verdicts.at[v]);
  putchar('\n');
  fflush(stdout);
}

void PrintSummary(const Results *results)
{
  const TextTable table = SummaryOf(results);
  if (results->count < 2 || table.count < 2) return;
  puts("Summary (a unit is one MatMult, or one residual evaluation):");
  PrintTable(&table);
}
