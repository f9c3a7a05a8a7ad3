/* terrace-compare: Terrace against its peers, on a built-in problem, a saved matrix or the user's own program. */
#include <stdlib.h>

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

static bool IsSolved(const Result *result)
{
  return result->rows.count && !result->rows.at[0].status;
}

int main(int argc, char **argv)
{
  static Settings settings;
  static Results results;
  bool all_solved = true;

  settings = SettingsParse(argc, argv);
  if (getenv(ENV_TASK)) return WorkerMain(&settings);
  RefuseToRunUnderLauncher();
  for (int c = 0; c < settings.cases.count; c++) {
    Result result = ResultCreate(&settings.cases.at[c]);
    const Session session = {&settings, &result};
    ShowProgress(&session);
    MeasureInWorkers(&session);
    ClearProgress(&settings);
    ResultRank(&result);
    PrintResult(&result);
    all_solved &= IsSolved(&result);
    APPEND(results, result);
  }
  PrintSummary(&results);
  return all_solved ? 0 : 1;
}
