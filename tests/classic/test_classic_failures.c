/* What the classical solvers refuse, how they fail, and that the same object works afterwards. */
#include "support/fixture.h"

static const Model square = {{17, 14}, ON_VERTICES};

static PetscErrorCode CheckRefused(const Model *model, PCType type, const char *options, const char *words)
{
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreateClassic(model, KSPPREONLY, type, &fixture));
  PetscCall(FixtureExpectRefusal(&fixture, options, words));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectFailure(Fixture *fixture, Vec rhs)
{
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(KSPSolve(fixture->ksp, rhs, fixture->x));
  PetscCall(KSPGetConvergedReason(fixture->ksp, &reason));
  PetscCheck(reason < 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "A solve that must fail ended in %s",
             KSPConvergedReasons[reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSuccess(Fixture *fixture)
{
  return FixtureSolve(fixture, "a good system", 83, 2e-10, NULL);
}

static PetscErrorCode CheckRecovery(KSPType ksp_type, PCType type)
{
  const Model model = {{17, 14}, .wall = {{WALL_PERIODIC}, {WALL_ELIMINATED, WALL_ELIMINATED}}};
  Fixture fixture;
  Vec spoilt;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreateClassic(&model, ksp_type, type, &fixture));
  PetscCall(ExpectSuccess(&fixture));
  PetscCall(VecDuplicate(fixture.b, &spoilt));
  PetscCall(FixtureSetEntry(&fixture, spoilt, 3, 1, NAN));
  PetscCall(KSPSetType(fixture.ksp, KSPPREONLY));
  PetscCall(KSPSetNormType(fixture.ksp, KSP_NORM_NONE));
  PetscCall(ExpectFailure(&fixture, spoilt));
  PetscCall(KSPSetType(fixture.ksp, ksp_type));
  if (strcmp(ksp_type, KSPPREONLY) != 0) PetscCall(KSPSetNormType(fixture.ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(ExpectSuccess(&fixture));
  PetscCall(FixtureSetEntry(&fixture, NULL, 3, 1, INFINITY));
  PetscCall(ExpectFailure(&fixture, fixture.b));
  PetscCall(FixtureSetEntry(&fixture, NULL, 3, 1, 4));
  PetscCall(ExpectSuccess(&fixture));
  PetscCall(MatShift(fixture.A, 0.5));
  PetscCall(ExpectSuccess(&fixture));
  PetscCall(VecDestroy(&spoilt));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckInconsistent(Wall wall, KSPType ksp_type, PCType type, PetscInt reductions)
{
  const Model model = {{16, 13}, .wall = {{WALL_NEUMANN, WALL_NEUMANN}, {wall, wall}}};
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreateClassic(&model, ksp_type, type, &fixture));
  PetscCall(PCTerraceFFTSetReductions(fixture.pc, reductions));
  PetscCall(KSPSetTolerances(fixture.ksp, 1e-10, 0, 1e8, 200));
  PetscCall(VecShift(fixture.b, 1e-4));
  PetscCall(ExpectFailure(&fixture, fixture.b));
  PetscCall(VecShift(fixture.b, -1e-4));
  PetscCall(ExpectSuccess(&fixture));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#ifdef WITH_FFT
/* One entry off the lines that recognition samples, changed in its ninth digit. */
static PetscErrorCode CheckSmallFlaw(void)
{
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreateClassic(&square, KSPGMRES, PCTERRACEFFT, &fixture));
  PetscCall(FixtureSetEntry(&fixture, NULL, 3, 2, 4 + 1e-9));
  PetscCall(FixtureExpectRefusal(&fixture, "", "(3, 2, 0)"));
  PetscCall(PCTerraceFFTSetAverage(fixture.pc, PETSC_TRUE));
  PetscCall(ExpectSuccess(&fixture));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFFT(void)
{
  const char *const reduce = "-pc_terrace_fft_reductions 2";
  const struct {
    Model model;
    const char *options, *words;
  } cases[] = {
      {{{17, 14}, ON_VERTICES, .variation = 0.8}, "", "differs from the rest"},
      {{{6, 7, 8}, ALL_WALLS(WALL_PERIODIC), .shift = 1, .stretch = {0, 0.5, 0.5}},
       "",
       "and z is both uneven and periodic"},
      {{{17, 14}, ON_VERTICES, .wind = {9, 9}}, "", "has a flow"},
      {{{17, 14}, ON_VERTICES, .mask = MASK_FIXED}, "", "masked"},
      {{{17, 14}, ON_VERTICES, .box = true}, "", "diagonal neighbours"},
      {{{17, 14}, ON_VERTICES, .order = 4}, "", "wider"},
      {{{17, 14}, ON_VERTICES, .separate = true, .unlike = true, .exchange = 0.01, .dof = 2}, "", "coupled"},
      {{{6, 7, 8}, ON_VERTICES}, reduce, "2D"},
      {{{17, 14}, ON_VERTICES, .shift = -0.5}, reduce, "dominant"},
      {{{17, 14}, ON_VERTICES, .wind = {0, 50}}, reduce, "convection"},
  };

  PetscFunctionBeginUser;
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++)
    PetscCall(CheckRefused(&cases[c].model, PCTERRACEFFT, cases[c].options, cases[c].words));
  PetscCall(CheckSmallFlaw());
  PetscCall(CheckRecovery(KSPPREONLY, PCTERRACEFFT));
  for (int steps = 0; steps <= 4; steps += 2) {
    PetscCall(CheckInconsistent(WALL_NEUMANN, KSPPREONLY, PCTERRACEFFT, steps));
    PetscCall(CheckInconsistent(WALL_PERIODIC, KSPPREONLY, PCTERRACEFFT, steps));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static PetscErrorCode CheckFFT(void)
{
  return CheckRefused(&square, PCNONE, "-pc_type terrace_fft", "without FFTW");
}
#endif

/* Under GMRES's preconditioned norm, the part of b that no solution matches is not seen. */
static PetscErrorCode CheckNoFalseConvergence(PCType type)
{
  const Model model = {{17, 14}, .dof = 1, ALL_WALLS(WALL_NEUMANN)};
  Transcript transcript;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPGMRES, &fixture));
  PetscCall(PCSetType(fixture.pc, type));
  PetscCall(VecShift(fixture.b, 1));
  PetscCall(Listen(&transcript));
  PetscCall(ExpectFailure(&fixture, fixture.b));
  PetscCall(ExpectSaid(&transcript, "singular and inconsistent", "MatSetTransposeNullSpace"));
  PetscCall(VecShift(fixture.b, -1));
  PetscCall(FixtureSolve(&fixture, "balanced", 55, 1e-6, NULL));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(CheckRecovery(KSPRICHARDSON, PCTERRACESOR));
  PetscCall(CheckRecovery(KSPRICHARDSON, PCTERRACEADI));
  PetscCall(CheckInconsistent(WALL_NEUMANN, KSPRICHARDSON, PCTERRACESOR, 0));
  PetscCall(CheckInconsistent(WALL_PERIODIC, KSPRICHARDSON, PCTERRACEADI, 0));
  PetscCall(CheckFFT());
  PetscCall(CheckNoFalseConvergence(PCTERRACESOR));
  PetscCall(CheckNoFalseConvergence(PCTERRACEADI));
#ifdef WITH_FFT
  PetscCall(CheckNoFalseConvergence(PCTERRACEFFT));
#endif
  PetscCall(PetscFinalize());
  return 0;
}
