/* What the command line asks for. The driver and its workers each read the same line, and so agree on the cases. */
#ifndef TERRACE_COMPARE_REQUEST_H
#define TERRACE_COMPARE_REQUEST_H

#include "contender.h"
#include "problems/problem.h"

typedef enum { CASE_PROBLEM, CASE_BRATU, CASE_MATRIX, CASE_PROGRAM } CaseKind;

/* One table: a system, a size and a number of ranks. */
typedef struct {
  CaseKind kind;
  const char *name;
  Problem problem; /* for Bratu and a saved matrix, only dim and size */
  int ranks;
} Case;

typedef struct {
  LIST(Case) cases;
  Words solvers;    /* the words of --solvers; none for the default */
  Contenders added; /* by --add */
  const char *user_options;
  double tolerance;
  int repeats, steps;
  double timeout, cutoff;
  const char *matrix, *rhs, *periodic;
  char **program; /* ends with NULL */
  const char *prefix, *launcher;
  const char *csv, *json, *html, *svg;
  bool quiet, verbose;
  char **command; /* the whole command line */
} Request;

/* Exits after --help and --list, and on a mistake. */
Request RequestParse(int argc, char **argv);
Contenders RequestContenders(const Request *request, const Case *current, bool nonlinear);
bool RequestWantHistory(const Request *request);
/* None for a peer whose cold run was so far behind the best peer's that warm runs could not make it the fastest. */
int RequestRepeats(const Request *request, const Contender *contender, double cold_seconds, double best_peer_seconds);
void PrintHelp(void);
void PrintLists(void);

#endif
