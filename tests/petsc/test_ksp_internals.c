/* Each assumption of petsc/internals/ksp.h, against what PETSc's public functions do. */
#include "petsc/internals/ksp.h"
#include "support/fixture.h"

static PetscErrorCode Create(KSPType type, PCType pc_type, Fixture *fixture)
{
  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &(Model){.size = {12, 9}, .dof = 2, .shift = 1}, type, fixture));
  PetscCall(PCSetType(fixture->pc, pc_type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteInsides(KSP ksp, PetscInt iteration, PetscReal norm PETSC_UNUSED, void *insides)
{
  if (iteration == 1) *(KSPInsides *)insides = InsidesOfKSP(ksp);
  return PETSC_SUCCESS;
}

static PetscErrorCode TestInsides(void)
{
  KSPInsides seen;
  PetscReal load;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(KSPCG, PCJACOBI, &fixture));
  seen = InsidesOfKSP(fixture.ksp);
  Expect(seen.test == KSPConvergedDefault && !seen.counted && !seen.from_first_residual && !seen.monitored,
         "A new KSP is not seen as one");
  PetscCall(KSPMonitorSet(fixture.ksp, NoteInsides, &seen, NULL));
  PetscCall(KSPSolve(fixture.ksp, fixture.b, fixture.x));
  PetscCall(VecNorm(fixture.b, NORM_2, &load));
  Expect(seen.monitored && !seen.transposed, "The monitor or the direction is not seen");
  Expect(PetscAbsReal(seen.first_norm / load - 1) < 1e-12 && PetscAbsReal(seen.target / load - 1e-8) < 1e-18,
         "The first norm is %g and the target %g, for a load of %g", (double)seen.first_norm, (double)seen.target,
         (double)load);
  PetscCall(KSPConvergedDefaultSetUIRNorm(fixture.ksp));
  PetscCall(KSPConvergedDefaultSetConvergedMaxits(fixture.ksp, PETSC_TRUE));
  PetscCall(KSPSolveTranspose(fixture.ksp, fixture.b, fixture.x));
  Expect(seen.transposed && seen.from_first_residual && seen.counted, "The settings of the default test are not seen");
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSelfScaled(PetscBool scaled)
{
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(KSPRICHARDSON, PCJACOBI, &fixture));
  PetscCall(KSPRichardsonSetSelfScale(fixture.ksp, scaled));
  PetscCall(KSPSetUp(fixture.ksp));
  Expect(InsidesOfKSP(fixture.ksp).self_scaled == (bool)scaled, "Richardson's scaling is not seen");
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StopAtTwo(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  PetscFunctionBeginUser;
  PetscCall(KSPConvergedDefault(ksp, iteration, norm, reason, context));
  if (iteration == 2) *reason = KSP_CONVERGED_ATOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestConvergence(void)
{
  KSPConvergedReason reason;
  PetscInt iterations;
  PetscReal norm;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(KSPCG, PCJACOBI, &fixture));
  SwapConvergenceTest(fixture.ksp, StopAtTwo);
  PetscCall(FixtureSolve(&fixture, "swapped test", 2, 1, NULL));
  SwapConvergenceTest(fixture.ksp, KSPConvergedDefault);
  SetOutcomeOfSolve(fixture.ksp, KSP_CONVERGED_ITERATING, 0);
  PetscCall(KSPGetConvergedReason(fixture.ksp, &reason));
  PetscCall(KSPGetIterationNumber(fixture.ksp, &iterations));
  Expect(!reason && !iterations, "The last solve is not forgotten");
  PetscCall(JudgeIteration(fixture.ksp, NULL, 0, 1, &reason));
  PetscCall(JudgeIteration(fixture.ksp, NULL, 7, 1e-9, &reason));
  PetscCall(KSPGetIterationNumber(fixture.ksp, &iterations));
  PetscCall(KSPGetResidualNorm(fixture.ksp, &norm));
  Expect(reason == KSP_CONVERGED_RTOL && iterations == 7 && norm == 1e-9, "An iteration is not recorded and judged");
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(PC shell)
{
  int *count;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(shell, &count));
  ++*count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if PETSC_VERSION_LT(3, 24, 0)
static PetscErrorCode CountPreSolve(PC shell, KSP ksp PETSC_UNUSED)
{
  return Count(shell);
}
#endif

static PetscErrorCode TestPC(void)
{
  Fixture fixture;
  int count = 0;

  PetscFunctionBeginUser;
  PetscCall(Create(KSPCG, PCSHELL, &fixture));
  Expect(!RaisesErrors(fixture.pc), "A new PC raises errors");
  PetscCall(PCSetErrorIfFailure(fixture.pc, PETSC_TRUE));
  Expect(RaisesErrors(fixture.pc), "PCSetErrorIfFailure() is not seen");
  PetscCall(PCShellSetContext(fixture.pc, &count));
  PetscCall(PCShellSetSetUp(fixture.pc, Count));
  PetscCall(PCSetUp(fixture.pc));
  PetscCall(PCSetUp(fixture.pc));
  RequireSetUp(fixture.pc);
  PetscCall(PCSetUp(fixture.pc));
  Expect(count == 2, "There were %d set-ups", count);
  for (int solve = 0; solve < 3; solve++) {
    PetscCall(PCPreSolve(fixture.pc, fixture.ksp));
    SetSolveDepth(fixture.pc, 0);
  }
#if PETSC_VERSION_LT(3, 24, 0)
  PetscCall(PCSetPreSolve(fixture.pc, CountPreSolve));
  PetscCall(RunUsersPreSolve(fixture.pc, fixture.ksp));
  Expect(count == 3, "The program's presolve is not called");
#endif
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectPart(KSP ksp, bool expected, const char *name)
{
  bool is_part;

  PetscFunctionBeginUser;
  PetscCall(IsPartOfAnotherPC((PetscObject)ksp, &is_part));
  Expect(is_part == expected, "%s is%s taken for a part of a PC", name, expected ? " not" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestParts(void)
{
  KSP inner, *blocks;
  Fixture fixture;
  SNES snes;

  PetscFunctionBeginUser;
  PetscCall(Create(KSPCG, PCBJACOBI, &fixture));
  PetscCall(KSPSetUp(fixture.ksp));
  PetscCall(ExpectPart(fixture.ksp, false, "The outermost PC"));
  PetscCall(PCBJacobiGetSubKSP(fixture.pc, NULL, NULL, &blocks));
  PetscCall(ExpectPart(blocks[0], true, "A block"));
  PetscCall(PCSetType(fixture.pc, PCFIELDSPLIT));
  PetscCall(PCSetUp(fixture.pc));
  PetscCall(PCFieldSplitGetSubKSP(fixture.pc, NULL, &blocks));
  PetscCall(ExpectPart(blocks[1], true, "A field"));
  PetscCall(PetscFree(blocks));
  PetscCall(PCSetType(fixture.pc, PCMG));
  PetscCall(PCMGSetLevels(fixture.pc, 2, NULL));
  PetscCall(PCMGGetCoarseSolve(fixture.pc, &inner));
  PetscCall(ExpectPart(inner, true, "A coarse solver"));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetOptionsPrefix(snes, "flow_"));
  PetscCall(SNESGetKSP(snes, &inner));
  PetscCall(ExpectPart(inner, false, "The PC of a SNES"));
  PetscCall(SNESDestroy(&snes));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(TestInsides());
  PetscCall(TestSelfScaled(PETSC_FALSE));
  PetscCall(TestSelfScaled(PETSC_TRUE));
  PetscCall(TestConvergence());
  PetscCall(TestPC());
  PetscCall(TestParts());
  PetscCall(PetscFinalize());
  return 0;
}
