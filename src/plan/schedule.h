/* A cycle that the user types as level:sweeps pairs, such as 0:2,1:2,2:10,1:2,0:2. */
#ifndef TERRACE_SCHEDULE_H
#define TERRACE_SCHEDULE_H

#include "base/compat.h"

enum { SCHEDULE_VISITS = 512, SCHEDULE_TEXT = 16 * SCHEDULE_VISITS };

typedef struct {
  int level, sweeps;
} Visit;

/* It starts and ends on level zero, and moves one level at a time. With no visits there is no schedule. */
typedef struct {
  int count;
  Visit visit[SCHEDULE_VISITS];
} Schedule;

/* NULL or empty text gives no schedule. A mistake is an error that gives its place, and leaves schedule as it was. */
PetscErrorCode ScheduleParse(MPI_Comm comm, const char *text, Schedule *schedule);

/* Cut short where length is less than SCHEDULE_TEXT. */
void ScheduleFormat(const Schedule *schedule, char text[], size_t length);

int ScheduleLevels(const Schedule *schedule);

/* How many of a visit's sweeps run backwards in a symmetric cycle: those on the way up. Where the schedule turns,
   half of them do. */
int ScheduleBackwardSweeps(const Schedule *schedule, int visit);

/* Whether the visit is entered from a coarser level, so that its backward sweeps come first. */
static inline PetscBool ScheduleAscends(const Schedule *schedule, int visit)
{
  return (PetscBool)(visit > 0 && schedule->visit[visit - 1].level > schedule->visit[visit].level);
}

PetscBool ScheduleIsSymmetric(const Schedule *schedule);

#endif
