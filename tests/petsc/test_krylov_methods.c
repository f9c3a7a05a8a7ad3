/* Terrace under each of PETSc's Krylov methods, and under random combinations of method, norm, side, guess and
   nesting. A solve must agree with LU or fail openly, and one on an easy system must not fail. */
#include <petsc/private/kspimpl.h>
#include "support/fixture.h"

/* The types that solve a plain square system with any preconditioner. The last four symmetric ones stay out of the
   random combinations: three need a radius, and PIPELCG can restart for ever once a residual is all rounding. */
static const KSPType symmetric_types[] = {KSPCG,      KSPGROPPCG, KSPPIPECG, KSPPIPECGRR, KSPPIPEPRCG, KSPPIPECG2,
                                          KSPFCG,     KSPPIPEFCG, KSPCR,     KSPPIPECR,   KSPMINRES,   KSPSYMMLQ,
                                          KSPPIPELCG, KSPNASH,    KSPSTCG,   KSPGLTR};
static const KSPType general_types[] = {KSPGMRES,  KSPFGMRES,   KSPLGMRES,     KSPDGMRES,   KSPPGMRES, KSPPIPEFGMRES,
                                        KSPGCR,    KSPPIPEGCR,  KSPBCGS,       KSPIBCGS,    KSPQMRCGS, KSPFBCGS,
                                        KSPFBCGSR, KSPPIPEBCGS, KSPBCGSL,      KSPCGS,      KSPTFQMR,  KSPTCQMR,
                                        KSPBICG,   KSPLCD,      KSPRICHARDSON, KSPCHEBYSHEV};

enum {
  SYMMETRIC_TYPES = PETSC_STATIC_ARRAY_LENGTH(symmetric_types),
  GENERAL_TYPES = PETSC_STATIC_ARRAY_LENGTH(general_types)
};

static PetscErrorCode Multiply(Mat shell, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &A));
  PetscCall(MatMult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a symmetric matrix, since the transpose is the same product. */
static PetscErrorCode HideOperator(const Fixture *fixture)
{
  PetscInt local;
  Mat shell;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(fixture->b, &local));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, local, local, PETSC_DETERMINE, PETSC_DETERMINE, fixture->A, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (void (*)(void))Multiply));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT_TRANSPOSE, (void (*)(void))Multiply));
  PetscCall(KSPSetOperators(fixture->ksp, shell, fixture->A));
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsRegistered(KSPType type, PetscBool *registered)
{
  PetscErrorCode (*create)(KSP);

  PetscFunctionBeginUser;
  PetscCall(KSPInitializePackage());
  PetscCall(PetscFunctionListFind(KSPList, type, &create));
  /* PETSc has these for real scalars only. */
  if (PetscDefined(USE_COMPLEX) &&
      (!strcmp(type, KSPPIPEFCG) || !strcmp(type, KSPPIPEFGMRES) || !strcmp(type, KSPPIPEGCR)))
    create = NULL;
  *registered =
      (PetscBool)(create && !(PetscDefined(USE_COMPLEX) && strstr("nash stcg gltr ibcgs dgmres pipelcg", type)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding decides whether PIPELCG breaks down, so one size proves little. */
static PetscErrorCode TestDeepPipeline(void)
{
  PetscBool registered;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(IsRegistered(KSPPIPELCG, &registered));
  for (int size = 20; size < 36 && registered; size++) {
    const Model model = ModelWithWalls(2, size, WALL_NEUMANN);

    PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPPREONLY, &fixture));
    PetscCall(FixtureSetOptions(&fixture, "-ksp_type pipelcg -ksp_rtol 1e-6"));
    PetscCall(FixtureSolve(&fixture, KSPPIPELCG, 6, 1e-5, NULL));
    PetscCall(FixtureDestroy(&fixture));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Dirichlet and a Neumann problem, each also through a shell, with the method's own defaults. */
static PetscErrorCode TestMethod(KSPType type)
{
  PetscBool registered;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(IsRegistered(type, &registered));
  /* One method asks its operator for a norm. */
  for (int variant = 0; variant < (strcmp(type, KSPPIPECGRR) ? 4 : 2) && registered; variant++) {
    const Model model = ModelWithWalls(2, 33, variant & 1 ? WALL_NEUMANN : WALL_CELL);

    PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPPREONLY, &fixture));
    PetscCall(FixtureSetOptions(&fixture, "-ksp_type %s -ksp_rtol 1e-6", type));
    if (variant & 2) PetscCall(HideOperator(&fixture));
    /* Chebyshev's rate is set by the bounds that PETSc guesses. */
    PetscCall(FixtureSolve(&fixture, type, strcmp(type, KSPCHEBYSHEV) ? 4 : 25, 1e-4, NULL));
    PetscCall(FixtureDestroy(&fixture));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DrawOptions(uint64_t state, KSPType type, PCType pc, char *text, size_t size)
{
  static const char *const norms[] = {"", "", "-ksp_norm_type preconditioned", "-ksp_norm_type unpreconditioned",
                                      "-ksp_norm_type natural"};
  static const char *const sides[] = {"", "", "-ksp_pc_side left", "-ksp_pc_side right"};
  static const char *const guesses[] = {"", "-ksp_initial_guess_nonzero",
                                        "-ksp_initial_guess_nonzero -ksp_converged_use_initial_residual_norm",
                                        "-ksp_initial_guess_nonzero -ksp_converged_use_min_initial_residual_norm"};
  static const char *const nestings[] = {
      "-pc_type", "-pc_type", "-pc_type composite -pc_composite_pcs",
      "-pc_type ksp -ksp_ksp_type richardson -ksp_ksp_max_it 2 -ksp_ksp_norm_type none -ksp_pc_type"};
  const char *norm = norms[Pick(&state, 5)], *side = sides[Pick(&state, 4)], *guess = guesses[Pick(&state, 4)];
  const char *nesting = nestings[Pick(&state, 4)];

  (void)snprintf(text, size, "-ksp_type %s -ksp_rtol 1e-9 -ksp_max_it 200 %s %s %s %s %s %s", type, norm, side, guess,
                 nesting, pc, Pick(&state, 3) ? "" : "-ksp_richardson_self_scale -ksp_richardson_scale 0.9");
}

typedef enum { AGREES, FAILS_OPENLY, UNSUPPORTED, WRONG, OUTCOMES } Outcome;

/* A solve that fails is repeated, from its last iterate where the options allow a guess. */
static PetscErrorCode Compare(Fixture *fixture, Outcome *outcome)
{
  KSPConvergedReason reason = KSP_DIVERGED_NULL;
  PetscReal error, size;
  Vec truth;

  PetscFunctionBeginUser;
  for (int solve = 0; solve < 2 && reason < 0; solve++) {
    PetscCall(KSPSolve(fixture->ksp, fixture->b, fixture->x));
    PetscCall(KSPGetConvergedReason(fixture->ksp, &reason));
  }
  PetscCall(VecDuplicate(fixture->x, &truth));
  PetscCall(FixtureSolveByLU(fixture, truth));
  PetscCall(VecNorm(truth, NORM_2, &size));
  PetscCall(VecAXPY(truth, -1, fixture->x));
  PetscCall(VecNorm(truth, NORM_2, &error));
  PetscCall(VecDestroy(&truth));
  /* The worst of these systems, near resonance, have a condition number of 1e5. */
  *outcome = error < 1e-4 * size ? AGREES : reason < 0 || reason == KSP_CONVERGED_ITS ? FAILS_OPENLY : WRONG;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Try(const Model *model, const char *options, Outcome *outcome)
{
  PetscOptions database;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, model, KSPPREONLY, &fixture));
  PetscCall(KSPSetDM(fixture.ksp, fixture.grid));
  PetscCall(TerraceKSPSetDMActive(fixture.ksp, PETSC_FALSE));
  PetscCall(FixtureFill(&fixture, model->seed, 10, fixture.x));
  /* A nested solver reads its options only when it is set up. */
  PetscCall(PetscOptionsCreate(&database));
  PetscCall(PetscOptionsInsertString(database, options));
  PetscCall(PetscOptionsPush(database));
  /* PETSc refuses a norm or a side that the method does not have. */
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  PetscErrorCode refused = KSPSetFromOptions(fixture.ksp);

  if (!refused) refused = Compare(&fixture, outcome);
  PetscCall(PetscPopErrorHandler());
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&database));
  Expect(!refused || refused == PETSC_ERR_SUP, "%s: error %d", options, (int)refused);
  if (refused) *outcome = UNSUPPORTED;
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some combinations go wrong in PETSc with any preconditioner, such as CGS from a guess when preconditioned on the
   right. So a bad outcome counts only if the same options work with LU in Terrace's place. Chebyshev may fail openly,
   on bounds that PETSc guesses. */
static PetscErrorCode TestCombination(uint64_t seed, int tally[OUTCOMES])
{
  enum { POISSON, JUMPS, SWIRL, WAVES, KINDS };
  uint64_t state = seed;
  const int kind = Pick(&state, KINDS), choice = Pick(&state, GENERAL_TYPES + (kind < SWIRL ? SYMMETRIC_TYPES - 4 : 0));
  const KSPType type = choice < GENERAL_TYPES ? general_types[choice] : symmetric_types[choice - GENERAL_TYPES];
  Model model = ModelWithWalls(2, 20 + Pick(&state, 30), WALL_CELL);
  Outcome outcome, control;
  PetscBool registered;
  char options[400];

  PetscFunctionBeginUser;
  PetscCall(IsRegistered(type, &registered));
  if (!registered) PetscFunctionReturn(PETSC_SUCCESS);
  model.seed = seed;
  model.jumps = kind == JUMPS ? 2 : 0;
  model.swirl = kind == SWIRL ? 3 : 0;
  model.shift = kind == WAVES ? -Draw(&state) : 0;
  DrawOptions(state, type, PCTERRACE, options, sizeof options);
  PetscCall(Try(&model, options, &outcome));
  if (outcome == WRONG || (outcome == FAILS_OPENLY && kind != WAVES && strcmp(type, KSPCHEBYSHEV) != 0)) {
    DrawOptions(state, type, PCREDUNDANT, options, sizeof options);
    PetscCall(Try(&model, options, &control));
    if (control == AGREES)
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Seed %d %s, and is right with %s\n", (int)seed,
                            outcome == WRONG ? "is wrong" : "fails", options));
    outcome = control == AGREES ? WRONG : UNSUPPORTED;
  }
  tally[outcome]++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt first = 0, cases = 300;
  int tally[OUTCOMES] = {0};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(TestDeepPipeline());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cases", &cases, NULL));
  for (int n = 0; n < SYMMETRIC_TYPES && !first; n++) PetscCall(TestMethod(symmetric_types[n]));
  for (int n = 0; n < GENERAL_TYPES && !first; n++) PetscCall(TestMethod(general_types[n]));
  for (PetscInt seed = first; seed < first + cases; seed++) PetscCall(TestCombination((uint64_t)seed, tally));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d agree with LU, %d fail openly, and PETSc does not support %d\n",
                        tally[AGREES], tally[FAILS_OPENLY], tally[UNSUPPORTED]));
  Expect(!tally[WRONG], "%d solves were wrong, or failed on an easy system", tally[WRONG]);
  Expect(2 * tally[AGREES] > tally[FAILS_OPENLY] + tally[UNSUPPORTED], "Too few solves were compared");
  PetscCall(PetscFinalize());
  return 0;
}
