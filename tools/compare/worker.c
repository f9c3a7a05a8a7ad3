/* The process that the driver starts for a built-in problem or a saved matrix: it assembles once, then times each
   contender in turn. */
#include <math.h>
#include <stdlib.h>

#include <terrace.h>

#include "machine.h"
#include "workload.h"

#define WORLD PETSC_COMM_WORLD

typedef struct {
  const Request *request;
  Workload workload;
  SolveFacts facts;
  double best_peer_seconds;
  double cold_bytes; /* that the latest cold run took on this rank */
  bool has_picture;
} Worker;

PetscErrorCode Distance(Vec a, Vec b, double *distance)
{
  Vec difference;
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(a, &difference));
  PetscCall(VecWAXPY(difference, -1, a, b));
  PetscCall(VecNorm(difference, NORM_2, &norm));
  PetscCall(VecDestroy(&difference));
  *distance = (double)norm;
  PetscFunctionReturn(0);
}

/* The time that the slowest rank takes. */
static PetscErrorCode Time(WorkloadStep step, Workload *workload, double *seconds)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(WORLD));
  const double start = Seconds();
  PetscCall(step(workload));
  *seconds = Seconds() - start;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, seconds, 1, MPI_DOUBLE, MPI_MAX, WORLD));
  PetscFunctionReturn(0);
}

static PetscErrorCode RecordUnit(Workload *workload)
{
  enum { TRIES = 9 };
  PetscReal tries[TRIES];

  PetscFunctionBeginUser;
  for (int i = 0; i < TRIES; i++) {
    double seconds;
    PetscCall(Time(workload->unit, workload, &seconds));
    tries[i] = (PetscReal)seconds;
  }
  PetscCall(PetscSortReal(TRIES, tries));
  Record(WORLD, "unit %.6e", (double)tries[TRIES / 2]);
  PetscFunctionReturn(0);
}

/* The best of a few passes of a += s b on all ranks at once, counting 24 bytes an element. */
static PetscErrorCode RecordBandwidth(void)
{
  enum { TOTAL_LENGTH = 1 << 24, LEAST_LENGTH = 1 << 20, PASSES = 3 };
  double *a, *b, best = INFINITY;
  int ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(WORLD, &ranks));
  const size_t length = (size_t)PetscMax(TOTAL_LENGTH / ranks, LEAST_LENGTH);
  PetscCall(PetscMalloc2(length, &a, length, &b));
  for (size_t i = 0; i < length; i++) a[i] = b[i] = 1;
  for (int pass = 0; pass < PASSES; pass++) {
    PetscCallMPI(MPI_Barrier(WORLD));
    const double start = Seconds();
    for (size_t i = 0; i < length; i++) a[i] += 0.5 * b[i];
    PetscCallMPI(MPI_Barrier(WORLD));
    best = fmin(best, Seconds() - start);
  }
  PetscCall(PetscFree2(a, b));
  Record(WORLD, "bandwidth %.6e", 24 * (double)length * ranks / best);
  PetscFunctionReturn(0);
}

/* Sets up and solves on the clock, then judges the answer. With a mark, also gives the peak after each of the two. */
static PetscErrorCode TimeSolve(Worker *worker, const Contender *contender, const char *key, const MemoryMark *mark,
                                double peak[2], double *total, bool *solved)
{
  Workload *workload = &worker->workload;
  const WorkloadStep steps[2] = {workload->set_up, workload->solve};
  double seconds[2];
  Answer answer;

  PetscFunctionBeginUser;
  Record(WORLD, "run");
  for (int s = 0; s < 2; s++) {
    PetscCall(Time(steps[s], workload, &seconds[s]));
    if (mark) peak[s] = MemoryPeakSince(mark);
  }
  Record(WORLD, "%s %.6e %.6e", key, seconds[0], seconds[1]);
  *total = seconds[0] + seconds[1];
  PetscCall(workload->answer(workload, &answer));
  if (mark) Record(WORLD, "answer %ld %.6e", (long)answer.iterations, answer.residual);
  *solved = Judge(WORLD, &answer, contender->traits & STOPS_AT_TRUNCATION ? INFINITY : worker->request->tolerance);
  PetscFunctionReturn(0);
}

static PetscErrorCode RecordMemory(Workload *workload, const double peak[2], double whole)
{
  double krylov[2] = {0, 0};

  PetscFunctionBeginUser;
  if (workload->krylov_bytes) PetscCall(workload->krylov_bytes(workload, krylov));
  double bytes[2] = {fmax(0, fmax(peak[0] - krylov[0], peak[1] - krylov[1])), whole};
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 2, MPI_DOUBLE, MPI_SUM, WORLD));
  Record(WORLD, "memory %.6e %.6e", bytes[0], bytes[1]);
  PetscFunctionReturn(0);
}

static PetscErrorCode ColdRun(Worker *worker, const Contender *contender, double *seconds, bool *solved)
{
  Workload *workload = &worker->workload;
  double peak[2] = {0, 0}, error = -1, conductivity, imbalance;

  PetscFunctionBeginUser;
  PetscCall(workload->create_solver(workload, false));
  const MemoryMark mark = MemoryMarkCold();
  PetscCall(TimeSolve(worker, contender, "time", &mark, peak, seconds, solved));
  if (*solved) PetscCall(RecordMemory(workload, peak, mark.resident + peak[1]));
  PetscCall(workload->destroy_solver(workload));
  if (!*solved) PetscFunctionReturn(0);
  PetscCall(RecordUnusedOptions(""));
  worker->cold_bytes = peak[1];
  if (workload->conductivity) {
    PetscCall(workload->conductivity(workload, &conductivity, &imbalance));
    Record(WORLD, "conductivity %.12e %.6e", conductivity, imbalance);
  }
  if (contender->traits & STOPS_AT_TRUNCATION) {
    PetscCall(workload->error(workload, &error));
    if (error >= 0) Record(WORLD, "error %.6e", error);
    if (error < 0)
      Record(WORLD, "status refused the discretisation error is known only for exact, exact-walls, and bratu on a grid "
                    "that halves");
    else if (!(error <= 1))
      Record(WORLD, "status inaccurate its error is %.2g times the discretisation error", error);
  } else if (RequestWantHistory(worker->request) && !worker->has_picture) {
    if (workload->grid) PetscCall(RecordPicture(workload->grid, workload->x));
    worker->has_picture = true;
  }
  PetscFunctionReturn(0);
}

/* The last run goes on to the steps with new values. */
static PetscErrorCode WarmRuns(Worker *worker, const Contender *contender, int repeats)
{
  Workload *workload = &worker->workload;
  const int steps = workload->change ? worker->request->steps : 0;
  bool solved = true;
  double seconds;

  PetscFunctionBeginUser;
  /* A second run does not land exactly where the first did. */
  if (repeats || steps) HeapWarm((size_t)(worker->cold_bytes / 4));
  for (int run = 0; solved && run < PetscMax(repeats, steps > 0); run++) {
    PetscCall(workload->create_solver(workload, false));
    PetscCall(TimeSolve(worker, contender, "time", NULL, NULL, &seconds, &solved));
    for (int step = 0; solved && run >= repeats - 1 && step < steps; step++) {
      PetscCall(workload->change(workload));
      PetscCall(TimeSolve(worker, contender, "step", NULL, NULL, &seconds, &solved));
    }
    PetscCall(workload->destroy_solver(workload));
  }
  PetscFunctionReturn(0);
}

/* A run of its own, because a monitor can slow a solver. */
static PetscErrorCode MonitoredRun(Workload *workload)
{
  double seconds = 0;

  PetscFunctionBeginUser;
  Record(WORLD, "run");
  PetscCall(workload->create_solver(workload, true));
  PetscCall(workload->set_up(workload));
  HistoryStart(0, workload->first_norm);
  PetscCall(Time(workload->solve, workload, &seconds));
  Record(WORLD, "monitored %.6e", seconds);
  PetscCall(workload->destroy_solver(workload));
  PetscFunctionReturn(0);
}

static PetscErrorCode Measure(Worker *worker, const Contender *contender)
{
  const char *refusal = ContenderRefusal(contender, &worker->facts);
  char missing[128];
  double seconds = 0;
  bool solved = false;

  PetscFunctionBeginUser;
  PetscCall(FindMissingType(NULL, missing, sizeof missing));
  if (missing[0]) {
    Record(WORLD, "status missing this build has no %s", missing);
    PetscFunctionReturn(0);
  }
  if (refusal) {
    Record(WORLD, "status refused %s", refusal);
    PetscFunctionReturn(0);
  }
  PetscCall(ColdRun(worker, contender, &seconds, &solved));
  if (!solved) PetscFunctionReturn(0);
  PetscCall(
      WarmRuns(worker, contender, RequestRepeats(worker->request, contender, seconds, worker->best_peer_seconds)));
  if (!ContenderIsTerrace(contender)) worker->best_peer_seconds = fmin(worker->best_peer_seconds, seconds);
  if (RequestWantHistory(worker->request)) PetscCall(MonitoredRun(&worker->workload));
  PetscFunctionReturn(0);
}

static PetscErrorCode MeasureWithOptions(Worker *worker, const Contender *contender)
{
  PetscOptions options;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, ContenderOptions(contender, &worker->facts)));
  PetscCall(PetscOptionsPush(options));
  PetscCall(Measure(worker, contender));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  PetscFunctionReturn(0);
}

static PetscErrorCode MeasureCase(Worker *worker, const Case *current, int first_contender)
{
  const Contenders contenders = RequestContenders(worker->request, current, current->kind == CASE_BRATU);
  Workload *workload = &worker->workload;
  PetscInt unknowns;

  PetscFunctionBeginUser;
  PetscCall((current->kind == CASE_BRATU ? NonlinearWorkloadCreate : LinearWorkloadCreate)(worker->request, current,
                                                                                           workload));
  PetscCall(VecGetSize(workload->x, &unknowns));
  PetscCall(RecordSystem(WORLD, workload->grid, unknowns, workload->nonlinear, workload->symmetric));
  worker->facts = (SolveFacts){.nonlinear = workload->nonlinear,
                               .symmetric = workload->symmetric,
                               .suits_pfmg = current->kind == CASE_PROBLEM && current->problem.dim == 3 &&
                                             !current->problem.kind->box && !current->problem.kind->modulus,
                               .tolerance = worker->request->tolerance,
                               .user_options = worker->request->user_options};
  PetscCall(CountLevels(workload->grid, &worker->facts.levels));
  if (first_contender == 0) PetscCall(RecordUnit(workload));
  /* A grid that fits in the caches has no use for the figure, which takes longer to measure than its solves. */
  if (first_contender == 0 && unknowns >= 200000) PetscCall(RecordBandwidth());
  for (int c = first_contender; c < contenders.count; c++) {
    Record(WORLD, "solver %d", c);
    PetscCall(MeasureWithOptions(worker, &contenders.at[c]));
    Record(WORLD, "done");
  }
  PetscCall(workload->destroy(workload));
  free(contenders.at);
  PetscFunctionReturn(0);
}

int WorkerMain(const Request *request, char *task)
{
  Worker worker = {.request = request};
  const long case_index = strtol(task, &task, 10), first_contender = strtol(task, &task, 10);

  if (case_index < 0 || case_index >= request->cases.count || first_contender < 0) Fail("unset " ENV_TASK);
  worker.best_peer_seconds = strtod(task, NULL);
  HeapKeep();
  /* PETSc sees the user's options at start-up too, for those such as -log_view. */
  const char *inherited = getenv("PETSC_OPTIONS");
  setenv("PETSC_OPTIONS", Format("-options_left 0 %s %s", inherited ? inherited : "", request->user_options), 1);
  PetscCall(PetscInitializeNoArguments());
  PetscCall(PetscPopSignalHandler());
  PetscCall(RecordErrors());
  PetscCall(TerraceInitialize());
  PetscCall(MeasureCase(&worker, &request->cases.at[case_index], (int)first_contender));
  PetscCall(PetscPopErrorHandler());
  PetscCall(PetscFinalize());
  return 0;
}
