/* The driver never starts PETSc or MPI: every measurement is another process, which may crash or hang. */
#ifndef TERRACE_COMPARE_DRIVER_H
#define TERRACE_COMPARE_DRIVER_H

#include "launch.h"

/* Measure every contender on the session's case. */
void MeasureInWorkers(const Session *session);
void MeasureProgram(const Session *session);

#endif
