/* CSV and JSON: the same fields, in seconds and bytes. */
#include <math.h>
#include <string.h>

#include "report.h"

/* A number if text is NULL. */
typedef struct {
  const char *name, *text;
  double number;
} Datum;

enum { CASE_FIELDS = 8, ROW_FIELDS = 22 };

static void CaseFields(const CaseResult *result, Datum fields[CASE_FIELDS])
{
  const Datum filled[CASE_FIELDS] = {{"case", .text = result->source->name},
                                     {"grid", .text = ResultGrid(result)},
                                     {"ranks", .number = result->source->ranks},
                                     {"unknowns", .number = result->unknowns},
                                     {"unit", .text = result->nonlinear ? "residual" : "MatMult"},
                                     {"unit_seconds", .number = result->unit},
                                     {"bandwidth", .number = result->bandwidth},
                                     {"failure", .text = result->failure ? result->failure : ""}};
  memcpy(fields, filled, sizeof filled);
}

static void RowFields(const CaseResult *result, const Row *row, Datum fields[ROW_FIELDS])
{
  const Figures figures = RowFigures(row->status ? &(Row){0} : row); /* the time to fail is no result */
  const Datum filled[ROW_FIELDS] = {{"solver", .text = row->contender.name},
                                    {"options", .text = row->contender.options},
                                    {"status", .text = row->status ? row->status : "ok"},
                                    {"note", .text = row->note},
                                    {"iterations", .number = row->iterations},
                                    {"residual", .number = row->residual},
                                    {"setup_seconds", .number = figures.setup},
                                    {"solve_seconds", .number = figures.solve},
                                    {"total_seconds", .number = figures.total},
                                    {"spread", .number = figures.spread},
                                    {"warm_runs", .number = figures.warm_runs},
                                    {"cold_seconds", .number = figures.cold},
                                    {"total_units", .number = figures.total / result->unit},
                                    {"refresh_seconds", .number = figures.refresh},
                                    {"step_seconds", .number = figures.step},
                                    {"bytes_per_unknown", .number = row->own_bytes / result->unknowns},
                                    {"peak_bytes", .number = row->peak_bytes},
                                    {"error_ratio", .number = row->error},
                                    {"speed_up", .number = SpeedUp(result, row)},
                                    /* New columns go last, so that none moves. */
                                    {"cut", .text = ResultCut(result)},
                                    {"conductivity", .number = row->conductivity},
                                    {"whole_seconds", .number = row->whole_seconds}};
  memcpy(fields, filled, sizeof filled);
}

/* An apostrophe keeps a spreadsheet from running text as a formula. */
static void WriteCsvText(FILE *file, const char *text)
{
  text = Printable(text);
  const char first = text[strspn(text, " ")];
  fputs(first && strchr("=+-@", first) ? "\"'" : "\"", file);
  for (; *text; text++) {
    if (*text == '"') fputc('"', file);
    fputc(*text, file);
  }
  fputc('"', file);
}

static void WriteCsvLine(FILE *file, const CaseResult *result, const Row *row, bool heading)
{
  Datum fields[CASE_FIELDS + ROW_FIELDS];

  CaseFields(result, fields);
  RowFields(result, row, fields + CASE_FIELDS);
  for (int f = 0; f < CASE_FIELDS + ROW_FIELDS; f++) {
    if (f) fputc(',', file);
    if (heading)
      fputs(fields[f].name, file);
    else if (fields[f].text)
      WriteCsvText(file, fields[f].text);
    else if (isfinite(fields[f].number))
      fprintf(file, "%.10g", fields[f].number);
  }
  fputc('\n', file);
}

void WriteCsv(FILE *file, const Request *request, const Results *results)
{
  const Row none = RowCreate(&(Contender){"", 0, ""}, "failed");

  (void)request;
  WriteCsvLine(file, results->at, &none, true);
  for (int c = 0; c < results->count; c++) {
    const CaseResult *result = &results->at[c];
    if (!result->rows.count) WriteCsvLine(file, result, &none, false);
    for (int r = 0; r < result->rows.count; r++) WriteCsvLine(file, result, &result->rows.at[r], false);
  }
}

static void WriteJsonText(FILE *file, const char *text)
{
  fputc('"', file);
  for (text = Printable(text); *text; text++) {
    if (*text == '"' || *text == '\\') fputc('\\', file);
    fputc(*text, file);
  }
  fputc('"', file);
}

static void WriteJsonFields(FILE *file, const Datum fields[], int count)
{
  for (int f = 0; f < count; f++) {
    fprintf(file, "%s\"%s\": ", f ? ", " : "", fields[f].name);
    if (fields[f].text)
      WriteJsonText(file, fields[f].text);
    else if (isfinite(fields[f].number))
      fprintf(file, "%.10g", fields[f].number);
    else
      fputs("null", file);
  }
}

void WriteJson(FILE *file, const Request *request, const Results *results)
{
  Datum fields[ROW_FIELDS];

  fputs("{\"arguments\": [", file);
  for (int w = 1; request->command[w]; w++) {
    if (w > 1) fputs(", ", file);
    WriteJsonText(file, request->command[w]);
  }
  fprintf(file, "],\n \"tolerance\": %.10g,\n \"cases\": [", request->tolerance);
  for (int c = 0; c < results->count; c++) {
    const CaseResult *result = &results->at[c];
    fputs(c ? ",\n  {" : "\n  {", file);
    CaseFields(result, fields);
    WriteJsonFields(file, fields, CASE_FIELDS);
    fputs(", \"solvers\": [", file);
    for (int r = 0; r < result->rows.count; r++) {
      fputs(r ? ",\n    {" : "\n    {", file);
      RowFields(result, &result->rows.at[r], fields);
      WriteJsonFields(file, fields, ROW_FIELDS);
      fputc('}', file);
    }
    fputs("]}", file);
  }
  fputs("]}\n", file);
}
