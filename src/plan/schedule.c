#include "plan/schedule.h"

#include <ctype.h>

enum { MOST_NUMBER = 1000000 };

static void SkipSpaces(const char **cursor)
{
  while (**cursor == ' ') ++*cursor;
}

/* Leaves the cursor where it was if there is no number in range. */
static PetscBool ReadNumber(const char **cursor, int *number)
{
  const char *end;

  SkipSpaces(cursor);
  for (end = *cursor, *number = 0; isdigit((unsigned char)*end) && *number <= MOST_NUMBER; end++)
    *number = 10 * *number + (*end - '0');
  if (end == *cursor || *number > MOST_NUMBER) return PETSC_FALSE;
  *cursor = end;
  SkipSpaces(cursor);
  return PETSC_TRUE;
}

/* Gives the mistake, with the cursor on it, or NULL. */
static const char *ReadVisit(const char **cursor, Schedule *schedule)
{
  const char *start = *cursor, *mistake = NULL;
  Visit visit;

  if (schedule->count == SCHEDULE_VISITS) return "there are too many visits";
  if (!ReadNumber(cursor, &visit.level)) return "a level was expected";
  if (**cursor != ':') return "a colon was expected";
  ++*cursor;
  if (!ReadNumber(cursor, &visit.sweeps)) return "a number of sweeps from 0 to a million was expected";
  if (**cursor && **cursor != ',') return "a comma was expected";
  if (!schedule->count && visit.level != 0)
    mistake = "the first visit must be to level 0";
  else if (schedule->count && abs(visit.level - schedule->visit[schedule->count - 1].level) != 1)
    mistake = "each visit must be one level from the one before";
  else if (!**cursor && visit.level != 0)
    mistake = "the last visit must be to level 0";
  if (mistake)
    *cursor = start;
  else
    schedule->visit[schedule->count++] = visit;
  return mistake;
}

PetscErrorCode ScheduleParse(MPI_Comm comm, const char *text, Schedule *schedule)
{
  Schedule read = {0};
  const char *cursor = text;
  int finest_sweeps = 0;

  PetscFunctionBegin;
  for (PetscBool more = (PetscBool)(text && *text); more; more = (PetscBool)(*cursor++ == ',')) {
    const char *mistake = ReadVisit(&cursor, &read);

    PetscCheck(!mistake, comm, PETSC_ERR_ARG_WRONG,
               "The schedule has a mistake in visit %d, at character %d (\"%.12s\"): %s. Give level:sweeps pairs such "
               "as 0:2,1:2,2:10,1:2,0:2, where 0 is the finest level",
               read.count + 1, (int)(cursor - text) + 1, cursor, mistake);
  }
  for (int v = 0; v < read.count; v++) finest_sweeps += read.visit[v].level ? 0 : read.visit[v].sweeps;
  PetscCheck(!read.count || finest_sweeps, comm, PETSC_ERR_ARG_WRONG,
             "The schedule has no sweep on level 0, so most of the error would never be touched. Give it at least one");
  *schedule = read;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ScheduleFormat(const Schedule *schedule, char text[], size_t length)
{
  size_t used = 0;

  if (length) text[0] = 0;
  for (int v = 0; v < schedule->count && used < length; v++)
    used += (size_t)snprintf(text + used, length - used, "%s%d:%d", v ? "," : "", schedule->visit[v].level,
                             schedule->visit[v].sweeps);
}

int ScheduleLevels(const Schedule *schedule)
{
  int levels = 0;

  for (int v = 0; v < schedule->count; v++) levels = PetscMax(levels, schedule->visit[v].level + 1);
  return levels;
}

static PetscBool DescendsNext(const Schedule *schedule, int visit)
{
  return (PetscBool)(visit + 1 < schedule->count && ScheduleAscends(schedule, visit + 1) == PETSC_FALSE);
}

int ScheduleBackwardSweeps(const Schedule *schedule, int visit)
{
  const int halves = (int)ScheduleAscends(schedule, visit) + !DescendsNext(schedule, visit);

  return schedule->visit[visit].sweeps * halves / 2;
}

PetscBool ScheduleIsSymmetric(const Schedule *schedule)
{
  for (int v = 0, mirror = schedule->count - 1; mirror >= 0; v++, mirror--) {
    const Visit *one = &schedule->visit[v], *other = &schedule->visit[mirror];

    if (one->level != other->level || one->sweeps != other->sweeps ||
        ScheduleBackwardSweeps(schedule, v) + ScheduleBackwardSweeps(schedule, mirror) != one->sweeps)
      return PETSC_FALSE;
  }
  return PETSC_TRUE;
}
