/* Starts a measuring process, with no shell between, and follows its records until it ends. */
#ifndef TERRACE_COMPARE_LAUNCH_H
#define TERRACE_COMPARE_LAUNCH_H

#include "result.h"

typedef struct {
  const Request *request;
  CaseResult *result;
} Session;

/* Runs command on the case's ranks, with environment ("NAME=VALUE" words) added to this process's. A crash or a time
   limit is recorded in the result. If show_output is false, what it prints appears only with --verbose. */
void Launch(const Session *session, char *const command[], const Words *environment, bool show_output);

/* The cold time of the fastest peer that has finished, or infinity. */
double BestPeerSeconds(const CaseResult *result);

void ShowProgress(const Session *session);
void ClearProgress(const Request *request);

#endif
