/* What the command line asks for. The driver and its workers each read the same line, and so agree on the cases. */
#ifndef TERRACE_COMPARE_SETTINGS_H
#define TERRACE_COMPARE_SETTINGS_H

#include "contender.h"
#include "problem.h"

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
} Settings;

/* Exits after --help and --list, and on a mistake. */
Settings SettingsParse(int argc, char **argv);
Contenders SettingsContenders(const Settings *settings, const Case *current, bool nonlinear);
bool SettingsWantHistory(const Settings *settings);
/* None for a peer whose cold run was so far behind the best peer's that warm runs could not make it the fastest. */
int SettingsRepeats(const Settings *settings, const Contender *contender, double cold_seconds,
                    double best_peer_seconds);
void PrintHelp(void);
void PrintLists(void);

#endif
