/* On nearly singular matrices the automatic precision is as good as double, and naming a default changes nothing. */
#include "support/fixture.h"

typedef struct {
  PetscReal residual, error;
  PetscInt iterations;
} Result;

/* The right-hand side has a mean, which makes the solution huge beside it. A NULL type leaves PETSc's default. */
static PetscErrorCode Solve(const Model *model, KSPType type, const char *options, PetscReal tolerance, Result *result)
{
  KSPConvergedReason reason;
  PetscReal size;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, model, type, &fixture));
  PetscCall(FixtureFill(&fixture, 1, 1, fixture.b));
  PetscCall(KSPSetTolerances(fixture.ksp, tolerance, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  if (!strcmp(type, KSPCG)) PetscCall(KSPSetNormType(fixture.ksp, KSP_NORM_PRECONDITIONED));
  PetscCall(KSPSolve(fixture.ksp, fixture.b, fixture.x));
  PetscCall(KSPGetConvergedReason(fixture.ksp, &reason));
  Expect(reason > 0, "%s %s: %s", type, options, KSPConvergedReasons[reason]);
  PetscCall(KSPGetIterationNumber(fixture.ksp, &result->iterations));
  PetscCall(FixtureResidual(&fixture, &result->residual));
  PetscCall(FixtureSolveByLU(&fixture, fixture.solution));
  PetscCall(VecNorm(fixture.solution, NORM_2, &size));
  PetscCall(VecAXPY(fixture.x, -1, fixture.solution));
  PetscCall(VecNorm(fixture.x, NORM_2, &result->error));
  result->error /= size;
  PetscCall(FixtureDestroy(&fixture));
  PetscCall(PetscOptionsClearValue(NULL, "-ksp_type"));
  PetscCall(PetscOptionsClearValue(NULL, "-pc_terrace_precision"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(const char *name, const Model *model, KSPType type, PetscReal tolerance)
{
  Result automatic, named, exact;
  char defaults[96];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(defaults, sizeof defaults, "-ksp_type %s -pc_terrace_precision auto", type));
  PetscCall(Solve(model, type, "", tolerance, &automatic));
  PetscCall(Solve(model, type, defaults, tolerance, &named));
  PetscCall(Solve(model, type, "-pc_terrace_precision double", tolerance, &exact));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s, %s to %g: residual %.1e (double %.1e), error %.1e (double %.1e)\n", name,
                        type, (double)tolerance, (double)automatic.residual, (double)exact.residual,
                        (double)automatic.error, (double)exact.error));
  Expect(automatic.residual <= 10 * PetscMax(exact.residual, tolerance), "%s: the residual is too large", name);
  Expect(automatic.error <= 10 * PetscMax(exact.error, tolerance), "%s: the error is too large", name);
  Expect(named.iterations == automatic.iterations && PetscAbsReal(named.residual / automatic.residual - 1) < 0.01,
         "%s: naming the defaults changes the solve", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static const KSPType types[] = {KSPGMRES, KSPCG, KSPBCGS};
  const struct {
    const char *name;
    Model model;
  } cases[] = {
      {"long step in a closed box", {.size = {90, 81}, ALL_WALLS(WALL_NEUMANN), .shift = 1e-8}},
      {"a longer one", {.size = {64, 64}, ALL_WALLS(WALL_NEUMANN), .shift = 1e-10}},
      {"a shorter one", {.size = {70, 50}, ALL_WALLS(WALL_NEUMANN), .shift = 1e-5}},
      {"in 3D", {.size = {17, 14, 15}, ALL_WALLS(WALL_NEUMANN), .shift = 1e-8}},
      {"weak Robin walls", {.size = {75, 66}, ALL_WALLS(WALL_ROBIN), .robin_decades = 6}},
      {"islands", {.size = {72, 72}, .grains = 0.2, .grain_decades = 6, .grain_size = 3}},
  };

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++)
    for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++)
      PetscCall(Compare(cases[c].name, &cases[c].model, types[t], (c + t) % 2 ? 1e-8 : 1e-5));
  PetscCall(PetscFinalize());
  return 0;
}
