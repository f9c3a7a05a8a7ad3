/* Built-in problems and saved matrices: one worker takes all contenders, and a fresh one takes over where it fails. */
#include <stdlib.h>

#include "driver.h"
#include "record.h"

void MeasureInWorkers(const Session *session)
{
  const Request *request = session->request;
  CaseResult *result = session->result;
  const Contenders contenders = RequestContenders(request, result->source, result->source->kind == CASE_BRATU);

  ResultSetContenders(result, &contenders);
  free(contenders.at);
  for (int next = 0; next < result->rows.count && !result->failure; next = result->current + 1) {
    const char *task =
        Format(ENV_TASK "=%d %d %g", (int)(result->source - request->cases.at), next, BestPeerSeconds(result));
    result->current = -1;
    Launch(session, request->command, &(Words){&task, 1}, true);
    if (result->current < 0 || !result->rows.at[result->current].done) ResultFail(result, "crashed", "it ended early");
  }
}
