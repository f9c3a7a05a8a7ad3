#include "measure.h"

#include <terrace.h>
#include <math.h>
#include <petscdmda.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "machine.h"

void Record(MPI_Comm comm, const char *format, ...)
{
  static FILE *file;
  char line[1024];
  int rank;
  va_list arguments;

  MPI_Comm_rank(comm, &rank);
  if (rank) return;
  const char *path = getenv(ENV_RECORDS);
  if (!file && path) file = fopen(path, "a");
  if (!file) return;
  va_start(arguments, format);
  /* NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): raised wrongly when files are checked together */
  vsnprintf(line, sizeof line, format, arguments);
  va_end(arguments);
  for (char *c = line; *c; c++)
    if ((unsigned char)*c < ' ') *c = ' ';
  fprintf(file, "%s\n", line);
  fflush(file);
}

/* An error may be on one rank alone, so the only safe way on is a fresh process. */
static PetscErrorCode RecordErrorAndExit(MPI_Comm comm, int line, const char *function, const char *file,
                                         PetscErrorCode code, PetscErrorType type, const char *message, void *context)
{
  (void)comm, (void)line, (void)file, (void)type, (void)context;
  Record(PETSC_COMM_SELF, "status %s %s (in %s)", code == PETSC_ERR_SIG ? "crashed" : "refused",
         message && message[0] > ' ' ? message : "PETSc error", function ? function : "?");
  fflush(NULL);
  _Exit(1);
}

PetscErrorCode RecordErrors(void)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPushErrorHandler(RecordErrorAndExit, NULL));
  PetscFunctionReturn(0);
}

static struct {
  double start, norm;
  long iterations; /* of all solves */
} history;

void HistoryStart(double seconds_so_far, double norm)
{
  history.start = Seconds() - seconds_so_far;
  history.norm = norm > 0 ? norm : 1;
  if (seconds_so_far == 0) history.iterations = 0;
}

/* A long history is thinned, to about a hundred points for each doubling. */
static void RecordPoint(PetscInt iteration, PetscReal norm)
{
  long stride = 1;

  history.iterations += iteration > 0;
  while (200 * stride < history.iterations) stride *= 2;
  if (history.iterations % stride == 0)
    Record(PETSC_COMM_WORLD, "point %ld %.6e %.6e", history.iterations, Seconds() - history.start,
           (double)norm / history.norm);
}

static PetscErrorCode MonitorKSP(KSP ksp, PetscInt iteration, PetscReal norm, void *context)
{
  (void)ksp, (void)context;
  RecordPoint(iteration, norm);
  return 0;
}

static PetscErrorCode MonitorSNES(SNES snes, PetscInt iteration, PetscReal norm, void *context)
{
  (void)snes, (void)context;
  RecordPoint(iteration, norm);
  return 0;
}

PetscErrorCode RecordKSPHistory(KSP ksp)
{
  return KSPMonitorSet(ksp, MonitorKSP, NULL, NULL);
}

PetscErrorCode RecordSNESHistory(SNES snes)
{
  return SNESMonitorSet(snes, MonitorSNES, NULL, NULL);
}

static PetscErrorCode IsGrid(DM grid, PetscBool *is_grid)
{
  PetscFunctionBeginUser;
  *is_grid = PETSC_FALSE;
  if (grid) PetscCall(PetscObjectTypeCompare((PetscObject)grid, DMDA, is_grid));
  PetscFunctionReturn(0);
}

PetscErrorCode CountLevels(DM grid, int *levels)
{
  PetscInt dim, size[3], ranks[3];
  DMBoundaryType boundary[3];
  DMDAInterpolationType interpolation;
  PetscBool is_grid;

  PetscFunctionBeginUser;
  *levels = 1;
  PetscCall(IsGrid(grid, &is_grid));
  if (!is_grid) PetscFunctionReturn(0);
  PetscCall(DMDAGetInfo(grid, &dim, size, size + 1, size + 2, ranks, ranks + 1, ranks + 2, NULL, NULL, boundary,
                        boundary + 1, boundary + 2, NULL));
  PetscCall(DMDAGetInterpolationType(grid, &interpolation));
  for (;; ++*levels)
    for (PetscInt d = 0; d < PetscMin(dim, 3); d++) {
      const PetscInt extra = boundary[d] != DM_BOUNDARY_PERIODIC && interpolation != DMDA_Q0;
      if ((size[d] - extra) % 2) PetscFunctionReturn(0);
      size[d] = (size[d] - extra) / 2 + extra;
      if (size[d] < PetscMax(4, 2 * ranks[d])) PetscFunctionReturn(0);
    }
}

PetscErrorCode HalveAsCells(DM grid, DM *halved)
{
  int levels;
  DMDAInterpolationType interpolation = DMDA_Q0;
  PetscBool is_grid;
  Vec coordinates;

  PetscFunctionBeginUser;
  *halved = NULL;
  PetscCall(IsGrid(grid, &is_grid));
  if (is_grid) PetscCall(DMDAGetInterpolationType(grid, &interpolation));
  PetscCall(CountLevels(grid, &levels));
  if (interpolation == DMDA_Q0 || levels > 1) PetscFunctionReturn(0);
  /* PETSc coarsens coordinates by injection, which fails on cells. */
  PetscCall(DMGetCoordinates(grid, &coordinates));
  if (coordinates) PetscFunctionReturn(0);
  PetscCall(DMDASetInterpolationType(grid, DMDA_Q0));
  *halved = grid;
  PetscFunctionReturn(0);
}

PetscErrorCode RecordSystem(MPI_Comm comm, DM grid, PetscInt unknowns, bool nonlinear, bool symmetric)
{
  PetscInt dim = 0, size[3] = {0}, cut[3] = {0};
  PetscBool is_grid;
  int levels;

  PetscFunctionBeginUser;
  PetscCall(IsGrid(grid, &is_grid));
  if (is_grid)
    PetscCall(
        DMDAGetInfo(grid, &dim, size, size + 1, size + 2, cut, cut + 1, cut + 2, NULL, NULL, NULL, NULL, NULL, NULL));
  PetscCall(CountLevels(grid, &levels));
  Record(comm, "system %ld %ld %ld %ld %ld %d %d %d %ld %ld %ld", (long)unknowns, (long)dim, (long)size[0],
         (long)size[1], (long)size[2], levels, nonlinear, symmetric, (long)cut[0], (long)cut[1], (long)cut[2]);
  PetscFunctionReturn(0);
}

/* Compares (Ax, y) with (x, Ay) for random vectors, which any kind of matrix allows. */
PetscErrorCode IsSymmetric(Mat A, bool *symmetric)
{
  Vec x[2], product;
  PetscRandom random;
  PetscScalar dot[2];
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(PetscRandomCreate(PetscObjectComm((PetscObject)A), &random));
  PetscCall(PetscRandomSetType(random, PETSCRANDER48));
  PetscCall(MatCreateVecs(A, NULL, &product));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDuplicate(product, &x[i]));
    PetscCall(VecSetRandom(x[i], random));
    PetscCall(VecShift(x[i], -0.5));
  }
  for (int i = 0; i < 2; i++) {
    PetscCall(MatMult(A, x[i], product));
    PetscCall(VecDot(product, x[1 - i], &dot[i]));
  }
  PetscCall(VecNorm(product, NORM_2, &norm));
  *symmetric = PetscAbsScalar(dot[0] - PetscConj(dot[1])) <= 1e-10 * norm;
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&x[i]));
  PetscCall(VecDestroy(&product));
  PetscCall(PetscRandomDestroy(&random));
  PetscFunctionReturn(0);
}

PetscErrorCode FindMissingType(const char *prefix, char missing[], size_t size)
{
  PetscFunctionBeginUser;
  PetscCall(PCInitializePackage());
  PetscCall(SNESInitializePackage());
  const struct {
    const char *option;
    PetscFunctionList types;
  } kinds[] = {{"-pc_type", PCList}, {"-snes_type", SNESList}};
  missing[0] = '\0';
  for (int k = 0; k < 2; k++) {
    char type[64];
    PetscBool given;
    void (*create)(void) = NULL;
    PetscCall(PetscOptionsGetString(NULL, prefix, kinds[k].option, type, sizeof type, &given));
    if (given) PetscCall(PetscFunctionListFind(kinds[k].types, type, &create));
    if (given && !create) PetscCall(PetscSNPrintf(missing, size, "%s %s", kinds[k].option, type));
  }
  PetscFunctionReturn(0);
}

PetscErrorCode RecordUnusedOptions(const char *prefix)
{
  PetscInt count;
  char **names, **values;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt n = 0; n < count; n++)
    if (strncmp(names[n], prefix, strlen(prefix)) == 0)
      Record(PETSC_COMM_WORLD, "unused -%s", names[n] + strlen(prefix));
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscFunctionReturn(0);
}

/* Rounding x to working precision alone leaves a residual of about eps |diag(A) x|. */
static PetscErrorCode RoundingResidual(Mat A, Vec x, Vec work, PetscReal *norm)
{
  PetscBool has_diagonal;

  PetscFunctionBeginUser;
  *norm = 0;
  PetscCall(MatHasOperation(A, MATOP_GET_DIAGONAL, &has_diagonal));
  if (!has_diagonal) PetscFunctionReturn(0);
  PetscCall(MatGetDiagonal(A, work));
  PetscCall(VecPointwiseMult(work, work, x));
  PetscCall(VecNorm(work, NORM_2, norm));
  *norm *= PETSC_MACHINE_EPSILON;
  PetscFunctionReturn(0);
}

PetscErrorCode AnswerOfKSP(KSP ksp, Vec b, Vec x, Answer *answer)
{
  KSPConvergedReason reason;
  MatNullSpace unreachable;
  Mat A;
  Vec residual;
  PetscReal b_norm, residual_norm, rounding;
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCTerraceUsesFallback(pc, &answer->fell_back));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &answer->iterations));
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(VecDuplicate(b, &residual));
  PetscCall(MatResidual(A, b, x, residual));
  PetscCall(MatGetTransposeNullSpace(A, &unreachable));
  if (unreachable) PetscCall(MatNullSpaceRemove(unreachable, residual));
  PetscCall(VecNorm(residual, NORM_2, &residual_norm));
  PetscCall(RoundingResidual(A, x, residual, &rounding));
  PetscCall(VecDestroy(&residual));
  PetscCall(VecNorm(b, NORM_2, &b_norm));
  answer->residual = b_norm > 0 ? residual_norm / b_norm : residual_norm;
  answer->rounding = b_norm > 0 ? rounding / b_norm : 0;
  answer->failure = reason < 0 ? KSPConvergedReasons[reason] : NULL;
  PetscFunctionReturn(0);
}

PetscErrorCode ResidualNorm(SNES snes, Vec x, double *norm)
{
  Vec residual;
  PetscReal real_norm;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &residual));
  PetscCall(SNESComputeFunction(snes, x, residual));
  PetscCall(VecNorm(residual, NORM_2, &real_norm));
  PetscCall(VecDestroy(&residual));
  *norm = (double)real_norm;
  PetscFunctionReturn(0);
}

PetscErrorCode AnswerOfSNES(SNES snes, Vec x, double first_norm, Answer *answer)
{
  SNESConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(SNESGetConvergedReason(snes, &reason));
  PetscCall(SNESGetIterationNumber(snes, &answer->iterations));
  PetscCall(ResidualNorm(snes, x, &answer->residual));
  if (first_norm > 0) answer->residual /= first_norm;
  answer->rounding = 0;
  answer->fell_back = PETSC_FALSE;
  answer->failure = reason < 0 ? SNESConvergedReasons[reason] : NULL;
  PetscFunctionReturn(0);
}

bool Judge(MPI_Comm comm, const Answer *answer, double tolerance)
{
  /* A Krylov method's own residual drifts from the true one by a few roundings. The cap keeps a solution that has blown
     up from excusing itself. */
  const double allowed = 1.01 * tolerance + fmin(10 * answer->rounding, 100 * tolerance);

  if (answer->failure)
    Record(comm, "status diverged %s after %ld iterations", answer->failure, (long)answer->iterations);
  else if (!(answer->residual <= allowed))
    Record(comm, "status inaccurate it claims to have converged, but the true residual is %.1e", answer->residual);
  else if (answer->fell_back)
    Record(comm, "status fallback PETSc's algebraic multigrid solved it in Terrace's place, in %ld iterations",
           (long)answer->iterations);
  return !answer->failure && !answer->fell_back && answer->residual <= allowed;
}
