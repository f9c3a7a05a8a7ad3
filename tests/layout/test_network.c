/* A sheet fills little of its box. No level may be a stencil, which would fill it. */
#include "sheet.h"

static PetscErrorCode TestSolves(void)
{
  static const struct {
    const char *name;
    Sheet sheet;
    KSPType type;
    PetscInt most;
  } cases[] = {{"held at one wall", {90, 0, 1, false}, KSPCG, 16},
               {"negative and tiny", {90, 0, -1e-60, false}, KSPGMRES, 16},
               {"floating", {90, 0, 1, true}, KSPCG, 16},
               {"with a wind", {90, 0.5, 1, false}, KSPGMRES, 22},
               {"transposed", {90, 0, -3, false}, KSPBICG, 16}};
  Fixture fixture;

  PetscFunctionBeginUser;
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(cases); n++) {
    PetscCall(CreateSheet(cases[n].sheet, cases[n].type, &fixture));
    PetscCall(FixtureSolve(&fixture, cases[n].name, cases[n].most, 1e-6, NULL));
    PetscCall(FixtureExpectView(&fixture, "level 0: 24300 pieces"));
    PetscCall(MatScale(fixture.A, 2));
    PetscCall(FixtureSolve(&fixture, "with new values", cases[n].most, 1e-6, NULL));
    PetscCall(FixtureDestroy(&fixture));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectFailure(Fixture *fixture, const char *cause, const char *place)
{
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(FixtureSolveSaying(fixture, cause, place, &reason));
  Expect(reason < 0, "The solve ended with %s", KSPConvergedReasons[reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestFailures(void)
{
  static const char *const refusals[][2] = {{"-pc_terrace_smoother jacobi", "their cycle is fixed"},
                                            {"-pc_type terrace_sor", "use -pc_type terrace"}};
  const Sheet sheet = {90, 0, 1, true};
  Fixture fixture;

  PetscFunctionBeginUser;
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(refusals); n++) {
    PetscCall(CreateSheet(sheet, KSPCG, &fixture));
    PetscCall(FixtureExpectRefusal(&fixture, refusals[n][0], refusals[n][1]));
    PetscCall(FixtureDestroy(&fixture));
  }
  PetscCall(CreateSheet(sheet, KSPGMRES, &fixture));
  PetscCall(VecShift(fixture.b, 1));
  PetscCall(ExpectFailure(&fixture, "the matrix is singular", "MatSetTransposeNullSpace"));
  for (int n = 0; n < 2; n++) {
    PetscCall(MatSetValue(fixture.A, 20000, 20000, n ? NAN : 0, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(fixture.A, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(fixture.A, MAT_FINAL_ASSEMBLY));
    PetscCall(ExpectFailure(&fixture, n ? "NaN" : "zero diagonal", "row 20000"));
  }
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  if (PetscDefined(USE_COMPLEX)) {
    Fixture fixture;

    PetscCall(CreateSheet((Sheet){150, 0, 1, false}, KSPCG, &fixture));
    PetscCall(FixtureExpectRefusal(&fixture, "-pc_terrace_fallback false", "need real scalars"));
    PetscCall(FixtureDestroy(&fixture));
    PetscCall(CreateSheet((Sheet){150, 0, 1, false}, KSPGMRES, &fixture));
    PetscCall(FixtureSolve(&fixture, "by the fallback", 60, 1e-5, NULL));
    PetscCall(FixtureExpectView(&fixture, "it is complex"));
    PetscCall(FixtureDestroy(&fixture));
  } else {
    PetscCall(TestSolves());
    PetscCall(TestFailures());
  }
  PetscCall(PetscFinalize());
  return 0;
}
