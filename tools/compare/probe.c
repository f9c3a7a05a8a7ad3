/* The plug-in that the driver loads into a user's unmodified program. It gives the chosen solver the contender's
   options, and follows PETSc's log events to time set-up and solve and to check each true residual. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <petscdmda.h>
#include <terrace.h>

#include "machine.h"
#include "measure.h"

#define WORLD PETSC_COMM_WORLD

typedef enum { KSP_SET_UP, PC_SET_UP, BLOCKS_SET_UP, KSP_SOLVE, SNES_SET_UP, SNES_SOLVE, OTHER_EVENT } Event;

typedef PetscErrorCode EventHandler(PetscLogEvent, int, PetscObject, PetscObject, PetscObject, PetscObject);

static struct {
  PetscLogEvent ids[OTHER_EVENT];
  const char *prefix; /* NULL for any */
  bool surveying, nonlinear, monitored, cold;
  bool deaf; /* while the probe's own calls raise events */

  int depth; /* of the chosen solver's events; only the outermost counts */
  double start, setup, solve;
  double loaded, own_seconds; /* when the probe was, and what its checks have taken since */
  long solves;
  double first_norm, tolerance;
  Answer answer; /* iterations summed, and the worst residual */
  bool started;
  DM halved; /* the grid that has DMDA_Q0 for PCMG's sake, until the clock stops */
  size_t warm_bytes;
  MemoryMark mark;
  double peak_before, first_growth; /* of memory: before the solver, and from its first set-up to its first answer */
  EventHandler *earlier_begin, *earlier_end;
} probe;

/* Ends the program early, if all its ranks are here to agree. */
static PetscErrorCode Leave(MPI_Comm comm)
{
  int here, all;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(comm, &here));
  PetscCallMPI(MPI_Comm_size(MPI_COMM_WORLD, &all));
  probe.prefix = " "; /* no solver has it */
  if (here < all) PetscFunctionReturn(0);
  fflush(NULL);
  MPI_Finalize();
  _Exit(0);
}

static PetscErrorCode PrefixOf(PetscObject object, const char **prefix)
{
  PetscFunctionBeginUser;
  PetscCall(PetscObjectGetOptionsPrefix(object, prefix));
  if (!*prefix) *prefix = "";
  PetscFunctionReturn(0);
}

/* Where only the matrix knows the grid, the preconditioner is told too, so that PCMG can coarsen it. */
static PetscErrorCode FindGrid(KSP ksp, DM *grid)
{
  PC pc;
  Mat P;
  PetscBool is_grid = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGetDM(pc, grid));
  if (*grid) PetscCall(PetscObjectTypeCompare((PetscObject)*grid, DMDA, &is_grid));
  if (is_grid) PetscFunctionReturn(0);
  PetscCall(KSPGetOperators(ksp, NULL, &P));
  PetscCall(MatGetDM(P, grid));
  if (*grid) PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMG, &is_grid));
  if (is_grid) PetscCall(PCSetDM(pc, *grid));
  PetscFunctionReturn(0);
}

/* The "system" line, with the levels that PCMG can be given. */
static PetscErrorCode SurveySystem(MPI_Comm comm, DM grid, PetscInt unknowns, bool nonlinear, bool symmetric)
{
  DM halved;

  PetscFunctionBeginUser;
  PetscCall(HalveAsCells(grid, &halved));
  PetscCall(RecordSystem(comm, grid, unknowns, nonlinear, symmetric));
  if (halved) PetscCall(DMDASetInterpolationType(halved, DMDA_Q1));
  PetscFunctionReturn(0);
}

static PetscErrorCode SurveyKSP(KSP ksp)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)ksp);
  PetscInt unknowns;
  KSPType method;
  PCType preconditioner;
  PC pc;
  Mat A;
  DM grid;
  bool symmetric = false;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatGetSize(A, &unknowns, NULL));
  PetscCall(IsSymmetric(A, &symmetric));
  PetscCall(FindGrid(ksp, &grid));
  PetscCall(SurveySystem(comm, grid, unknowns, false, symmetric));
  PetscCall(KSPGetType(ksp, &method));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGetType(pc, &preconditioner));
  if (preconditioner)
    Record(comm, "own -ksp_type %s -pc_type %s%s", method, preconditioner,
           strcmp(method, KSPPREONLY) ? " -ksp_max_it 10000" : "");
  PetscFunctionReturn(0);
}

static PetscErrorCode SurveySNES(SNES snes)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)snes);
  PetscInt unknowns;
  SNESType method;
  Vec x;
  DM grid;

  PetscFunctionBeginUser;
  PetscCall(SNESGetSolution(snes, &x));
  PetscCall(VecGetSize(x, &unknowns));
  PetscCall(SNESGetDM(snes, &grid));
  PetscCall(SurveySystem(comm, grid, unknowns, true, false));
  PetscCall(SNESGetType(snes, &method));
  Record(comm, "own -snes_type %s", method);
  PetscFunctionReturn(0);
}

/* Describes the first solver to run. A SNES that is only a linear solve is left for its KSP. */
static PetscErrorCode Survey(Event event, PetscObject solver)
{
  const char *prefix;
  PetscBool is_linear;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompare(solver, SNESKSPONLY, &is_linear));
  if (is_linear || (event != KSP_SET_UP && event != SNES_SOLVE)) PetscFunctionReturn(0);
  PetscCall(event == SNES_SOLVE ? SurveySNES((SNES)solver) : SurveyKSP((KSP)solver));
  PetscCall(PrefixOf(solver, &prefix));
  Record(PetscObjectComm(solver), "prefix %s", prefix);
  PetscCall(Leave(PetscObjectComm(solver)));
  PetscFunctionReturn(0);
}

/* A program that sets its type after reading the options would have every contender time the same solver. */
static PetscErrorCode CheckType(PetscObject object, const char *option)
{
  char wanted[64];
  const char *type;
  PetscBool given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, probe.prefix[0] ? probe.prefix : NULL, option, wanted, sizeof wanted, &given));
  PetscCall(PetscObjectGetType(object, &type));
  if (!given || (type && strcmp(type, wanted) == 0)) PetscFunctionReturn(0);
  Record(WORLD, "status ignored the program uses %s in spite of %s %s: it must call %sSetFromOptions() last",
         type ? type : "the default", option, wanted, probe.nonlinear ? "SNES" : "KSP");
  PetscCall(Leave(PetscObjectComm(object)));
  PetscFunctionReturn(0);
}

static PetscErrorCode PrepareSolve(PetscObject solver, Vec b)
{
  PetscReal norm;
  Vec x;

  PetscFunctionBeginUser;
  if (probe.nonlinear) {
    PetscCall(SNESGetSolution((SNES)solver, &x));
    PetscCall(ResidualNorm((SNES)solver, x, &probe.first_norm));
  } else if (probe.monitored) {
    PetscCall(VecNorm(b, NORM_2, &norm));
    probe.first_norm = (double)norm;
  }
  if (!probe.monitored) PetscFunctionReturn(0);
  PetscCall(probe.nonlinear ? RecordSNESHistory((SNES)solver) : RecordKSPHistory((KSP)solver));
  HistoryStart(probe.solve, probe.first_norm);
  PetscFunctionReturn(0);
}

static PetscErrorCode CheckSolve(PetscObject solver, Vec b, Vec x)
{
  Answer answer = {0};

  PetscFunctionBeginUser;
  if (probe.nonlinear) PetscCall(SNESGetSolution((SNES)solver, &x));
  PetscCall(probe.nonlinear ? AnswerOfSNES((SNES)solver, x, probe.first_norm, &answer)
                            : AnswerOfKSP((KSP)solver, b, x, &answer));
  probe.solves++;
  probe.answer.iterations += answer.iterations;
  probe.answer.residual = fmax(probe.answer.residual, answer.residual);
  if (!Judge(PetscObjectComm(solver), &answer, probe.tolerance)) PetscCall(Leave(PetscObjectComm(solver)));
  PetscFunctionReturn(0);
}

/* PETSc's own multigrid makes its coarse grids within these events. */
static PetscErrorCode PrepareCoarsening(Event event, PetscObject object)
{
  PetscBool is_multigrid;
  DM grid = NULL;
  KSP ksp;
  PC pc = (PC)object;

  PetscFunctionBeginUser;
  probe.halved = NULL;
  if (event != PC_SET_UP && !probe.nonlinear) PetscFunctionReturn(0);
  PetscCall(event == PC_SET_UP ? PCGetDM(pc, &grid) : SNESGetDM((SNES)object, &grid));
  PetscCall(PetscObjectTypeCompareAny(object, &is_multigrid, PCMG, SNESFAS, ""));
  if (!is_multigrid && event != PC_SET_UP) {
    PetscCall(SNESGetKSP((SNES)object, &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMG, &is_multigrid));
  }
  if (is_multigrid) PetscCall(HalveAsCells(grid, &probe.halved));
  PetscFunctionReturn(0);
}

static PetscErrorCode StartClock(Event event, PetscObject object, Vec b)
{
  PC pc;
  DM grid;

  PetscFunctionBeginUser;
  if (event == KSP_SET_UP) {
    PetscCall(KSPGetPC((KSP)object, &pc));
    PetscCall(CheckType((PetscObject)pc, "-pc_type"));
  }
  if (event == KSP_SET_UP || event == KSP_SOLVE) PetscCall(FindGrid((KSP)object, &grid));
  PetscCall(PrepareCoarsening(event, object));
  if (event == SNES_SOLVE) PetscCall(CheckType(object, "-snes_type"));
  if (!probe.started && probe.cold) {
    probe.peak_before = MemoryPeak();
    probe.mark = MemoryMarkCold();
  }
  if (!probe.started && !probe.cold) HeapWarm(probe.warm_bytes);
  probe.started = true;
  if (event == KSP_SOLVE || event == SNES_SOLVE) PetscCall(PrepareSolve(object, b));
  if (!probe.solves) Record(WORLD, "run");
  PetscCallMPI(MPI_Barrier(PetscObjectComm(object)));
  probe.start = Seconds();
  PetscFunctionReturn(0);
}

static PetscErrorCode StopClock(Event event, PetscObject object, Vec b, Vec x)
{
  const bool is_solve = event == KSP_SOLVE || event == SNES_SOLVE;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PetscObjectComm(object)));
  const double stop = Seconds();

  *(is_solve ? &probe.solve : &probe.setup) += stop - probe.start;
  if (probe.halved) PetscCall(DMDASetInterpolationType(probe.halved, DMDA_Q1));
  if (!probe.solves) {
    Record(WORLD, "pause");
    probe.first_growth = MemoryPeakSince(&probe.mark);
  }
  if (is_solve) PetscCall(CheckSolve(object, b, x));
  probe.own_seconds += Seconds() - stop;
  PetscFunctionReturn(0);
}

/* OTHER_EVENT for all but the chosen solver's. */
static PetscErrorCode Classify(PetscLogEvent id, PetscObject object, Event *event)
{
  const char *prefix;
  Event found = KSP_SET_UP;

  PetscFunctionBeginUser;
  *event = OTHER_EVENT;
  while (found < OTHER_EVENT && probe.ids[found] != id) found++;
  if (found == OTHER_EVENT || probe.deaf) PetscFunctionReturn(0);
  if (!probe.surveying && probe.nonlinear != (found >= SNES_SET_UP)) PetscFunctionReturn(0);
  PetscCall(PrefixOf(object, &prefix));
  if (!probe.prefix || strcmp(prefix, probe.prefix) == 0) *event = found;
  PetscFunctionReturn(0);
}

static PetscErrorCode EventBegins(PetscLogEvent id, int thread, PetscObject object, PetscObject b, PetscObject x,
                                  PetscObject last)
{
  Event event = OTHER_EVENT;

  PetscFunctionBeginUser;
  PetscCall(Classify(id, object, &event));
  if (event != OTHER_EVENT && (probe.surveying || probe.depth++ == 0)) {
    const double start = Seconds();

    probe.deaf = true;
    PetscCall(probe.surveying ? Survey(event, object) : StartClock(event, object, (Vec)b));
    probe.own_seconds += Seconds() - start;
    probe.deaf = false;
  }
  if (probe.earlier_begin) PetscCall(probe.earlier_begin(id, thread, object, b, x, last));
  PetscFunctionReturn(0);
}

static PetscErrorCode EventEnds(PetscLogEvent id, int thread, PetscObject object, PetscObject b, PetscObject x,
                                PetscObject last)
{
  Event event = OTHER_EVENT;

  PetscFunctionBeginUser;
  if (probe.earlier_end) PetscCall(probe.earlier_end(id, thread, object, b, x, last));
  PetscCall(Classify(id, object, &event));
  if (event != OTHER_EVENT && !probe.surveying && --probe.depth == 0) {
    probe.deaf = true;
    PetscCall(StopClock(event, object, (Vec)b, (Vec)x));
    probe.deaf = false;
  }
  PetscFunctionReturn(0);
}

static PetscErrorCode Report(void)
{
  double bytes[2] = {probe.first_growth, fmax(probe.peak_before, MemoryPeak())};

  PetscFunctionBeginUser;
  PetscCall(PetscPopErrorHandler());
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 2, MPI_DOUBLE, MPI_SUM, WORLD));
  if (!probe.solves) PetscFunctionReturn(0);
  if (probe.monitored)
    Record(WORLD, "monitored %.6e", probe.solve);
  else
    Record(WORLD, "time %.6e %.6e", probe.setup, probe.solve);
  if (probe.cold) {
    PetscCall(RecordUnusedOptions(probe.prefix));
    Record(WORLD, "solves %ld", probe.solves);
    Record(WORLD, "answer %ld %.6e", (long)probe.answer.iterations, probe.answer.residual);
    Record(WORLD, "memory %.6e %.6e", bytes[0], bytes[1]);
    Record(WORLD, "whole %.6e", Seconds() - probe.loaded - probe.own_seconds);
  }
  Record(WORLD, "done");
  PetscFunctionReturn(0);
}

/* They go in after the command line's, and so override them. */
static PetscErrorCode InsertOptions(const char *options)
{
  const char *prefix = probe.prefix[0] ? probe.prefix : NULL;
  char text[128];
  PetscBool given;

  PetscFunctionBeginUser;
  if (prefix) PetscCall(PetscOptionsPrefixPush(NULL, prefix));
  PetscCall(PetscOptionsInsertString(NULL, options));
  if (prefix) PetscCall(PetscOptionsPrefixPop(NULL));
  /* A grid seldom shares its solver's prefix. */
  PetscCall(PetscOptionsGetString(NULL, prefix, "-dm_mat_type", text, sizeof text, &given));
  if (given) PetscCall(PetscOptionsSetValue(NULL, "-dm_mat_type", text));
  if (!strstr(options, "terrace")) PetscCall(TerraceSetFastAssembly(PETSC_FALSE));
  PetscCall(FindMissingType(prefix, text, sizeof text));
  if (text[0]) {
    Record(WORLD, "status missing this build has no %s", text);
    PetscCall(Leave(WORLD));
  }
  PetscFunctionReturn(0);
}

static PetscErrorCode FollowEvents(void)
{
  const char *names[OTHER_EVENT] = {"KSPSetUp", "PCSetUp", "PCSetUpOnBlocks", "KSPSolve", "SNESSetUp", "SNESSolve"};

  PetscFunctionBeginUser;
  PetscCall(PCInitializePackage());
  PetscCall(KSPInitializePackage());
  PetscCall(SNESInitializePackage());
#if !defined(PETSC_USE_LOG)
  SETERRQ(WORLD, PETSC_ERR_SUP, "Timing a program needs a PETSc configured with logging, not --with-log=0");
#elif PETSC_VERSION_GE(3, 20, 0)
  PetscCall(PetscLogLegacyCallbacksBegin(EventBegins, EventEnds, NULL, NULL));
#else
  probe.earlier_begin = PetscLogPLB;
  probe.earlier_end = PetscLogPLE;
  PetscCall(PetscLogSet(EventBegins, EventEnds));
#endif
  for (int e = 0; e < OTHER_EVENT; e++) PetscCall(PetscLogEventGetId(names[e], &probe.ids[e]));
  PetscFunctionReturn(0);
}

static double NumberIn(const char *variable)
{
  const char *text = getenv(variable);
  return text ? strtod(text, NULL) : 0;
}

TERRACE_EXTERN PetscErrorCode PetscDLLibraryRegister_terrace_probe(void);

PetscErrorCode PetscDLLibraryRegister_terrace_probe(void)
{
  const char *options = getenv(ENV_OPTIONS);

  PetscFunctionBeginUser;
  probe.prefix = getenv(ENV_PREFIX);
  probe.surveying = !options || !probe.prefix;
  probe.nonlinear = NumberIn(ENV_NONLINEAR) != 0;
  probe.monitored = NumberIn(ENV_MONITOR) != 0;
  probe.tolerance = NumberIn(ENV_TOLERANCE);
  probe.warm_bytes = (size_t)NumberIn(ENV_WARM_BYTES);
  probe.cold = !getenv(ENV_WARM_BYTES);
  probe.loaded = Seconds();
  HeapKeep();
  PetscCall(RecordErrors());
  PetscCall(TerraceInitialize());
  if (options && probe.prefix) PetscCall(InsertOptions(options));
  PetscCall(FollowEvents());
  PetscCall(PetscRegisterFinalize(Report));
  PetscFunctionReturn(0);
}
