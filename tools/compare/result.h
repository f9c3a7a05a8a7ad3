/* What was measured, and the figures that every report derives from it. A figure that is not known is NAN. */
#ifndef TERRACE_COMPARE_RESULT_H
#define TERRACE_COMPARE_RESULT_H

#include "request.h"

typedef struct {
  Numbers setup, solve;
} Timings;

typedef struct {
  double iteration, seconds, residual;
} HistoryPoint;

typedef struct {
  Contender contender;
  const char *status, *note; /* status is NULL for success */
  bool done;
  Timings runs; /* the first is cold */
  Timings steps;
  double iterations, residual, error, conductivity, own_bytes, peak_bytes, whole_seconds;
  LIST(HistoryPoint) history;
  double monitored_seconds;
} Row;

typedef struct {
  const Case *source;
  const char *failure; /* why no contender could be tried */
  const char *prefix, *own_options;
  double unknowns, unit, bandwidth, solves;
  int dim, levels;
  long size[3], cut[3];
  bool nonlinear, symmetric;
  LIST(Row) rows;
  int current; /* the row that records are about, or -1 */
  int picture_width, picture_height;
  Numbers picture;
} CaseResult;

typedef LIST(CaseResult) Results;

/* Warm medians; where there was no warm run, the cold one. */
typedef struct {
  double setup, solve, total;
  double spread; /* slowest minus fastest total, over the median */
  double cold, refresh, step;
  int warm_runs;
} Figures;

CaseResult ResultCreate(const Case *source);
void ResultSetContenders(CaseResult *result, const Contenders *contenders);
/* Takes in one line of the kinds that record.h lists. */
void ResultRead(CaseResult *result, const char *line);
/* Gives the current row, or else the whole case, a failure unless it has one. */
void ResultFail(CaseResult *result, const char *status, const char *note);
/* Solved rows by total time, then those that stop at the discretisation error, then the failures. */
void ResultRank(CaseResult *result);

/* Of a ranked result: whether any solver succeeded. */
bool ResultIsSolved(const CaseResult *result);

Row RowCreate(const Contender *contender, const char *status);
Figures RowFigures(const Row *row);
/* When a point of the history was reached, set-up included, at the pace of the timed runs. */
double HistorySeconds(const Row *row, const Figures *figures, int point);
/* Whether it reached the common tolerance. */
bool RowIsRanked(const Row *row);
/* NULL if there is none. */
const Row *FastestPeer(const CaseResult *result);
/* The fastest peer's total over this row's. */
double SpeedUp(const CaseResult *result, const Row *row);
/* As "poisson 129x129x129, 2 ranks". */
const char *ResultTitle(const CaseResult *result);
const char *ResultGrid(const CaseResult *result);
/* The ranks along each axis, as "2x1x1". */
const char *ResultCut(const CaseResult *result);

#endif
