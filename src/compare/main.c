/* terrace-compare: Terrace against its peers, on a built-in problem, a saved matrix or the user's own program. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "driver.h"
#include "record.h"
#include "report.h"
#include "workload.h"

static void RefuseToRunUnderLauncher(void)
{
  const char *names[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"};
  for (int n = 0; n < 2; n++)
    if (getenv(names[n])) Fail("this command starts its own ranks: run it without mpiexec, and give it -np");
}

static void WriteFiles(const Settings *settings, const Results *results)
{
  const struct {
    const char *path;
    Writer *write;
  } files[] = {
      {settings->csv, WriteCsv}, {settings->json, WriteJson}, {settings->html, WriteHtml}, {settings->svg, WriteSvg}};

  for (size_t f = 0; f < sizeof files / sizeof *files; f++) {
    if (!files[f].path) continue;
    FILE *file = fopen(files[f].path, results->count ? "w" : "a");
    if (file && results->count) files[f].write(file, settings, results);
    if (!file || ferror(file) || fclose(file)) Fail("cannot write %s: %s", files[f].path, strerror(errno));
  }
}

int main(int argc, char **argv)
{
  static Settings settings;
  static Results results;
  bool all_solved = true;

  settings = SettingsParse(argc, argv);
  char *task = getenv(ENV_TASK);
  if (task) return WorkerMain(&settings, task);
  RefuseToRunUnderLauncher();
  WriteFiles(&settings, &results); /* a path that cannot be written is better found now */
  for (int c = 0; c < settings.cases.count; c++) {
    Result result = ResultCreate(&settings.cases.at[c]);
    const Session session = {&settings, &result};
    ShowProgress(&session);
    (result.source->kind == CASE_PROGRAM ? MeasureProgram : MeasureInWorkers)(&session);
    ClearProgress(&settings);
    ResultRank(&result);
    PrintResult(&result);
    all_solved &= ResultIsSolved(&result);
    APPEND(results, result);
    WriteFiles(&settings, &results); /* after each case, so that an interrupted sweep leaves what it has */
  }
  PrintSummary(&results);
  return all_solved ? 0 : 1;
}
