/* terrace-compare: Terrace against its peers, on a built-in problem, a saved matrix or the user's own program. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "driver.h"
#include "problems/voxel_file.h"
#include "record.h"
#include "report/report.h"
#include "workload.h"

static void RefuseToRunUnderLauncher(void)
{
  const char *names[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"};
  for (int n = 0; n < 2; n++)
    if (getenv(names[n])) Fail("this command starts its own ranks: run it without mpiexec, and give it -np");
}

static void WriteFiles(const Request *request, const Results *results)
{
  const struct {
    const char *path;
    Writer *write;
  } files[] = {
      {request->csv, WriteCsv}, {request->json, WriteJson}, {request->html, WriteHtml}, {request->svg, WriteSvg}};

  for (size_t f = 0; f < sizeof files / sizeof *files; f++) {
    if (!files[f].path) continue;
    FILE *file = fopen(files[f].path, results->count ? "w" : "a");
    if (file && results->count) files[f].write(file, request, results);
    if (!file || ferror(file) || fclose(file)) Fail("cannot write %s: %s", files[f].path, strerror(errno));
  }
}

int main(int argc, char **argv)
{
  static Request request;
  static Results results;
  bool all_solved = true;

  request = RequestParse(argc, argv);
  char *task = getenv(ENV_TASK);
  if (task) return WorkerMain(&request, task);
  RefuseToRunUnderLauncher();
  if (request.cases.at->problem.source) VoxelFileCheck(&request.cases.at->problem);
  WriteFiles(&request, &results); /* a path that cannot be written is better found now */
  for (int c = 0; c < request.cases.count; c++) {
    CaseResult result = ResultCreate(&request.cases.at[c]);
    const Session session = {&request, &result};
    ShowProgress(&session);
    (result.source->kind == CASE_PROGRAM ? MeasureProgram : MeasureInWorkers)(&session);
    ClearProgress(&request);
    ResultRank(&result);
    PrintResult(&result);
    all_solved &= ResultIsSolved(&result);
    APPEND(results, result);
    WriteFiles(&request, &results); /* after each case, so that an interrupted sweep leaves what it has */
  }
  PrintSummary(&results);
  return all_solved ? 0 : 1;
}
