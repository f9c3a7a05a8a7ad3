#include "support/fixture.h"

#include <stdarg.h>

/* ---- Vectors ---- */

PetscErrorCode FixtureSample(const Fixture *fixture, PointFunction *function, const void *context, Vec vector)
{
  DMDALocalInfo info;
  PetscScalar *values;
  int at[3];

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(fixture->grid, &info));
  PetscCall(VecGetArrayWrite(vector, &values));
  for (PetscInt n = 0; n < info.xm * info.ym * info.zm * info.dof; n++) {
    PointOf(&info, n / info.dof, at);
    values[n] = function(&fixture->model, at, (int)(n % info.dof), context);
  }
  PetscCall(VecRestoreArrayWrite(vector, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  uint64_t seed;
  double smooth, imaginary;
  bool free_points;
} NoiseRecipe;

static PetscScalar NoiseAt(const Model *model, const int at[3], int unknown, const void *context)
{
  const NoiseRecipe *recipe = context;
  const double phase = 3.0 * at[0] / model->size[0] + 2.0 * at[1] / model->size[1] + at[2] / (double)model->size[2];
  PetscScalar value = Noise(8 * recipe->seed + (uint64_t)unknown, at) - 0.5 + recipe->smooth * sin(phase);

#ifdef PETSC_USE_COMPLEX
  value += PETSC_i * recipe->imaginary * Noise(8 * recipe->seed + 4 + (uint64_t)unknown, at);
#endif
  return recipe->free_points && ModelIsFixed(model, at) ? 0 : value;
}

PetscErrorCode FixtureFill(const Fixture *fixture, uint64_t seed, double smooth, Vec vector)
{
  return FixtureSample(fixture, NoiseAt, &(NoiseRecipe){seed, .smooth = smooth}, vector);
}

PetscErrorCode FixtureFillFreePoints(const Fixture *fixture, uint64_t seed, Vec vector)
{
  return FixtureSample(fixture, NoiseAt, &(NoiseRecipe){seed, .free_points = true}, vector);
}

static PetscScalar WavesAt(const Model *model, const int at[3], int unknown PETSC_UNUSED, const void *waves)
{
  double product = 1;

  for (int axis = 0; axis < model->dim; axis++)
    product *= sin(PETSC_PI * ((const int *)waves)[axis] * ModelPosition(model, axis, at[axis]));
  return product;
}

static PetscErrorCode SetSolution(Fixture *fixture, PointFunction *function, const void *context)
{
  PetscFunctionBeginUser;
  PetscCall(FixtureSample(fixture, function, context, fixture->solution));
  PetscCall(MatMult(fixture->A, fixture->solution, fixture->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureSetWaves(Fixture *fixture, const int waves[3])
{
  return SetSolution(fixture, WavesAt, waves);
}

PetscErrorCode FixtureRow(const Fixture *fixture, int x, int y, PetscInt *row)
{
  DMDALocalInfo info;
  AO ordering;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(fixture->grid, &info));
  PetscCall(DMDAGetAO(fixture->grid, &ordering));
  *row = (y * info.mx + x) * info.dof;
  PetscCall(AOApplicationToPetsc(ordering, 1, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureSetEntry(const Fixture *fixture, Vec vector, int x, int y, PetscScalar value)
{
  PetscInt row;

  PetscFunctionBeginUser;
  PetscCall(FixtureRow(fixture, x, y, &row));
  if (vector) {
    PetscCall(VecSetValue(vector, row, value, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(vector));
    PetscCall(VecAssemblyEnd(vector));
  } else {
    PetscCall(MatSetValue(fixture->A, row, row, value, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(fixture->A, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(fixture->A, MAT_FINAL_ASSEMBLY));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The system and its solver ---- */

PetscErrorCode FixtureAssemble(Fixture *fixture, const Model *model)
{
  PetscFunctionBeginUser;
  fixture->model = ModelCompleted(*model);
  PetscCall(ModelAssemble(fixture->model, fixture->grid, fixture->A));
  PetscCall(SetSolution(fixture, NoiseAt, &(NoiseRecipe){model->seed, .smooth = 100}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureCreateSolver(Fixture *fixture, KSPType type)
{
  PetscBool unpreconditioned;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(fixture->b, &fixture->x));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)fixture->A), &fixture->ksp));
  PetscCall(KSPSetOperators(fixture->ksp, fixture->A, fixture->A));
  PetscCall(KSPSetType(fixture->ksp, type));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)fixture->ksp, &unpreconditioned, KSPCG, KSPRICHARDSON, ""));
  if (unpreconditioned) PetscCall(KSPSetNormType(fixture->ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(fixture->ksp, 1e-8, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(fixture->ksp, &fixture->pc));
  PetscCall(PCSetType(fixture->pc, PCTERRACE));
  PetscCall(PCTerraceSetRapid(fixture->pc, PETSC_FALSE));
  PetscCall(KSPSetFromOptions(fixture->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureCreate(MPI_Comm comm, const Model *model, KSPType type, Fixture *fixture)
{
  PetscBool symmetric_storage;

  PetscFunctionBeginUser;
  *fixture = (Fixture){.model = ModelCompleted(*model)};
  PetscCall(ModelCreateGrid(comm, &fixture->model, &fixture->grid));
  PetscCall(DMCreateMatrix(fixture->grid, &fixture->A));
  PetscCall(PetscStrcmp(model->type, MATSBAIJ, &symmetric_storage));
  if (symmetric_storage) PetscCall(MatSetOption(fixture->A, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  PetscCall(DMCreateGlobalVector(fixture->grid, &fixture->b));
  PetscCall(VecDuplicate(fixture->b, &fixture->solution));
  PetscCall(FixtureAssemble(fixture, model));
  PetscCall(FixtureCreateSolver(fixture, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureCreateClassic(const Model *model, KSPType ksp_type, PCType pc_type, Fixture *fixture)
{
  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, model, ksp_type, fixture));
  PetscCall(SetSolution(fixture, NoiseAt, &(NoiseRecipe){.smooth = 0.2, .imaginary = 1}));
  if (strcmp(ksp_type, KSPPREONLY) != 0) PetscCall(KSPSetNormType(fixture->ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(fixture->ksp, 1e-10, 0, 1e8, 2000));
  PetscCall(PCSetType(fixture->pc, pc_type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureSetOptions(Fixture *fixture, const char *format, ...)
{
  PetscOptions options;
  char text[1024];
  va_list arguments;

  PetscFunctionBeginUser;
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof text, format, arguments); /* NOLINT(clang-analyzer-valist.Uninitialized) */
  va_end(arguments);
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, text));
  PetscCall(PetscOptionsPush(options));
  const PetscErrorCode read = KSPSetFromOptions(fixture->ksp);

  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  PetscFunctionReturn(read);
}

PetscErrorCode FixtureDestroy(Fixture *fixture)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&fixture->ksp));
  PetscCall(VecDestroy(&fixture->x));
  PetscCall(VecDestroy(&fixture->b));
  PetscCall(VecDestroy(&fixture->solution));
  PetscCall(MatDestroy(&fixture->A));
  PetscCall(DMDestroy(&fixture->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Checks ---- */

PetscErrorCode FixtureResidual(const Fixture *fixture, PetscReal *relative)
{
  PetscReal reference;
  Vec residual;
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(fixture->ksp, &A, NULL));
  PetscCall(VecDuplicate(fixture->b, &residual));
  PetscCall(MatMult(A, fixture->x, residual));
  PetscCall(VecAXPY(residual, -1, fixture->b));
  PetscCall(VecNorm(residual, NORM_2, relative));
  PetscCall(VecNorm(fixture->b, NORM_2, &reference));
  if (reference > 0) *relative /= reference;
  PetscCall(VecDestroy(&residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureSolve(Fixture *fixture, const char *name, PetscInt most, PetscReal residual, PetscInt *iterations)
{
  KSPConvergedReason reason;
  PetscReal found;
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(KSPSolve(fixture->ksp, fixture->b, fixture->x));
  PetscCall(KSPGetConvergedReason(fixture->ksp, &reason));
  PetscCall(KSPGetIterationNumber(fixture->ksp, &count));
  PetscCall(FixtureResidual(fixture, &found));
  PetscCall(PetscPrintf(PetscObjectComm((PetscObject)fixture->ksp), "%s: %d iterations of %d, residual %.1e\n", name,
                        (int)count, (int)most, (double)found));
  Expect(reason > 0 && count <= most && found <= residual,
         "%s: %s after %d iterations (%d allowed), residual %g (%g allowed)", name, KSPConvergedReasons[reason],
         (int)count, (int)most, (double)found, (double)residual);
  if (iterations) *iterations = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureExpectView(const Fixture *fixture, const char *text)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)fixture->ksp);
  FILE *file = tmpfile();
  char view[8192] = "";
  PetscViewer viewer;
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  Expect(file, "No temporary file");
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PetscViewerASCIIOpenWithFILE(comm, file, &viewer));
  PetscCall(KSPView(fixture->ksp, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  rewind(file);
  view[fread(view, 1, sizeof view - 1, file)] = 0;
  (void)fclose(file);
  Expect(rank || strstr(view, text), "The view lacks \"%s\":\n%s", text, view);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureForm(const Fixture *fixture, uint64_t v, bool transpose, uint64_t u, PetscScalar *value)
{
  Vec noise;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(fixture->x, &noise));
  PetscCall(FixtureFillFreePoints(fixture, u, noise));
  PetscCall((transpose ? PCApplyTranspose : PCApply)(fixture->pc, noise, fixture->x));
  PetscCall(FixtureFillFreePoints(fixture, v, noise));
  PetscCall(VecTDot(noise, fixture->x, value));
  PetscCall(VecDestroy(&noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureExpectSymmetric(const Fixture *fixture)
{
  PetscScalar forward, backward, size;

  PetscFunctionBeginUser;
  PetscCall(FixtureForm(fixture, 1, false, 2, &forward));
  PetscCall(FixtureForm(fixture, 2, false, 1, &backward));
  PetscCall(FixtureForm(fixture, 1, false, 1, &size));
  Expect(PetscAbsScalar(forward - backward) < 1e-11 * PetscAbsScalar(size),
         "The preconditioner is not symmetric: %.15g against %.15g", PetscRealPart(forward), PetscRealPart(backward));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Messages ---- */

static PetscErrorCode Record(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                             PetscErrorType type, const char *message, void *context)
{
  Transcript *transcript = context;

  (void)comm, (void)line, (void)function, (void)file;
  if (type == PETSC_ERROR_INITIAL) (void)snprintf(transcript->text, sizeof transcript->text, "%s", message);
  return code;
}

PetscErrorCode Listen(Transcript *transcript)
{
  PetscFunctionBeginUser;
  *transcript = (Transcript){.stream = PETSC_STDERR};
  PETSC_STDERR = tmpfile();
  PetscCall(PetscPushErrorHandler(Record, transcript));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectSaid(Transcript *transcript, const char *cause, const char *place)
{
  const size_t used = strlen(transcript->text);
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCall(PetscPopErrorHandler());
  rewind(PETSC_STDERR);
  transcript->text[used + fread(transcript->text + used, 1, sizeof transcript->text - 1 - used, PETSC_STDERR)] = 0;
  (void)fclose(PETSC_STDERR);
  PETSC_STDERR = transcript->stream;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  Expect(rank || (strstr(transcript->text, cause) && strstr(transcript->text, place)),
         "Expected \"%s\" and \"%s\" in \"%s\"", cause, place, transcript->text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureSolveSaying(const Fixture *fixture, const char *cause, const char *place,
                                  KSPConvergedReason *reason)
{
  Transcript transcript;

  PetscFunctionBeginUser;
  PetscCall(Listen(&transcript));
  PetscCall(KSPSolve(fixture->ksp, fixture->b, fixture->x));
  PetscCall(ExpectSaid(&transcript, cause, place));
  if (reason) PetscCall(KSPGetConvergedReason(fixture->ksp, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectError(PetscErrorCode (*call)(KSP), KSP ksp, const char *found, const char *remedy)
{
  Transcript transcript;

  PetscFunctionBeginUser;
  PetscCall(Listen(&transcript));
  const PetscErrorCode code = call(ksp);

  PetscCall(ExpectSaid(&transcript, found, remedy));
  Expect(code, "No error for %s", found);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureExpectRefusal(Fixture *fixture, const char *options, const char *words)
{
  Transcript transcript;

  PetscFunctionBeginUser;
  PetscCall(Listen(&transcript));
  const bool refused = FixtureSetOptions(fixture, "%s", options) || PCSetUp(fixture->pc);

  PetscCall(ExpectSaid(&transcript, words, ""));
  Expect(refused, "No error for %s", words);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureSolveByLU(const Fixture *fixture, Vec x)
{
  KSP ksp;
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)x), &ksp));
  PetscCall(KSPSetOperators(ksp, fixture->A, fixture->A));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCREDUNDANT));
  PetscCall(KSPSolve(ksp, fixture->b, x));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureExpectAnswerOfLU(const Fixture *fixture, PetscReal distance)
{
  PetscReal size, error;
  Vec direct;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(fixture->x, &direct));
  PetscCall(FixtureSolveByLU(fixture, direct));
  PetscCall(VecNorm(direct, NORM_2, &size));
  PetscCall(VecAXPY(direct, -1, fixture->x));
  PetscCall(VecNorm(direct, NORM_2, &error));
  Expect(error <= distance * size, "The answer is %g from LU's", (double)(error / size));
  PetscCall(VecDestroy(&direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckSeeds(PetscErrorCode (*check)(uint64_t seed), PetscInt cases, PetscInt one_in)
{
  PetscInt first = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cases", &cases, NULL));
  for (PetscInt seed = first; seed < first + cases / one_in; seed++) PetscCall(check((uint64_t)seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckSeededModels(Model (*draw)(uint64_t seed), ModelCheck *check, PetscInt most)
{
  PetscInt first = 0, cases = 100, most_in_all = PETSC_MAX_INT, total = 0;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cases", &cases, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-most", &most, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-most_in_all", &most_in_all, NULL));
  for (PetscInt seed = first; seed < first + cases; seed++) {
    const Model model = draw((uint64_t)seed);

    if (ModelFits(&model, ranks)) PetscCall(check(&model, most, &total));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "in all: %d iterations of %d\n", (int)total, (int)most_in_all));
  Expect(total <= most_in_all, "The cases take too many iterations in all");
  PetscFunctionReturn(PETSC_SUCCESS);
}
