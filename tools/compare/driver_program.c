/* A user's program: one short run to see what it solves, then whole runs for each contender, with the probe inside. */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <terrace.h>

#include "driver.h"
#include "record.h"

/* -dll_prepend, because a -dll_append on the program's command line would replace one given here. */
static const char *LoadProbe(const Session *session)
{
  const char *inherited = getenv("PETSC_OPTIONS");
  const PetscInt *cut = session->result->source->problem.cut;
  const char *options = inherited ? inherited : "";
  Dl_info library;

  if (!dladdr((void *)TerraceInitialize, &library)) Fail("cannot tell where libterrace.so is");
  const char *path = realpath(library.dli_fname, NULL);
  if (!path) Fail("cannot find %s", library.dli_fname);
  path = Format("%.*s/libterrace_probe.so", (int)(strrchr(path, '/') - path), path);
  if (access(path, R_OK)) Fail("cannot read %s, which belongs beside libterrace.so", path);
  for (int d = 0; d < 3 && cut[0]; d++) options = Format("%s -da_processors_%c %ld", options, 'x' + d, (long)cut[d]);
  return Format("PETSC_OPTIONS=%s -dll_prepend \"%s\"", options, path);
}

static void Survey(const Session *session)
{
  const char *prefix = session->request->prefix;
  const char *variables[] = {LoadProbe(session), Format(ENV_PREFIX "=%s", prefix ? prefix : "")};

  Launch(session, session->request->program, &(Words){variables, prefix ? 2 : 1}, false);
  if (session->result->prefix) return;
  ResultFail(session->result, "nothing to compare",
             Format("the program ran no KSP or SNES%s%s. It must use the shared PETSc that Terrace was built with",
                    prefix ? " with the prefix " : "", prefix ? prefix : ""));
}

typedef enum { RUN_COLD, RUN_WARM, RUN_MONITORED } RunKind;

/* Runs the current row's contender once, and says whether it succeeded. */
static bool Run(const Session *session, const SolveFacts *facts, RunKind kind)
{
  CaseResult *result = session->result;
  Row *row = &result->rows.at[result->current];
  /* As much heap as the cold run added, and half as much again for what fragments. */
  const double warm_bytes = row->own_bytes > 0 ? 1.5 * row->own_bytes / result->source->ranks : 0;
  const char *variables[] = {LoadProbe(session),
                             Format(ENV_OPTIONS "=%s", ContenderOptions(&row->contender, facts)),
                             Format(ENV_PREFIX "=%s", result->prefix),
                             Format(ENV_NONLINEAR "=%d", result->nonlinear),
                             Format(ENV_TOLERANCE "=%.17g", facts->tolerance),
                             Format(ENV_MONITOR "=%d", kind == RUN_MONITORED),
                             Format(ENV_WARM_BYTES "=%.0f", warm_bytes)};

  row->done = false;
  Launch(session, session->request->program, &(Words){variables, kind == RUN_COLD ? 6 : 7}, false);
  if (!row->done)
    ResultFail(result, "crashed", "the program ended without finishing a solve and calling PetscFinalize()");
  return !row->status;
}

static void MeasureRow(const Session *session, const SolveFacts *facts)
{
  CaseResult *result = session->result;
  const Row *row = &result->rows.at[result->current];
  const char *refusal = ContenderRefusal(&row->contender, facts);
  const double best_peer_seconds = BestPeerSeconds(result);

  if (refusal) {
    ResultFail(result, "refused", refusal);
    return;
  }
  ShowProgress(session);
  bool solved = Run(session, facts, RUN_COLD);
  const int repeats = RequestRepeats(session->request, &row->contender, RowFigures(row).cold, best_peer_seconds);
  for (int run = 0; solved && run < repeats; run++) solved = Run(session, facts, RUN_WARM);
  if (solved && RequestWantHistory(session->request)) Run(session, facts, RUN_MONITORED);
}

void MeasureProgram(const Session *session)
{
  const Request *request = session->request;
  CaseResult *result = session->result;

  Survey(session);
  const PetscInt *cut = result->source->problem.cut;
  if (cut[0] && (result->cut[0] != cut[0] || result->cut[1] != cut[1] || result->cut[2] != cut[2]))
    ResultFail(result, "ignored",
               "the program's grid is not cut as --cut asks: it must be a DMDA that reads -da_processors_x in "
               "DMSetFromOptions()");
  if (result->failure) return;
  const SolveFacts facts = {result->nonlinear, result->symmetric,  result->dim == 3,     true,
                            result->levels,    request->tolerance, request->user_options};
  Contenders contenders = RequestContenders(request, result->source, result->nonlinear);
  const Contender own = {"as-written", 0, result->own_options};
  if (!request->solvers.count && own.options && !ContenderIsTerrace(&own)) APPEND(contenders, own);
  ResultSetContenders(result, &contenders);
  free(contenders.at);
  for (result->current = 0; result->current < result->rows.count; result->current++) MeasureRow(session, &facts);
}
