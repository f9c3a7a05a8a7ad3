/* What precedes every solve: the refusals, the first residual and the hierarchy. A program may change anything between
   solves, so nothing is taken on trust from the last one. */
#include <petscts.h>
#include "petsc/internals/dm.h"
#include "petsc/snes/snes_terrace.h"

/* The solver's own DMDA, or else that which its vectors were made by. */
static PetscErrorCode FindGrid(DM own, Vec x, Vec f, DM *grid)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)own);
  DM candidates[3] = {own, NULL, NULL};
  PetscBool is_grid = PETSC_FALSE;
  DMDALocalInfo info;
  PetscInt rows;
  int fits;

  PetscFunctionBegin;
  PetscCall(VecGetDM(x, &candidates[1]));
  PetscCall(VecGetDM(f, &candidates[2]));
  for (int c = 0; c < 3 && !is_grid; c++)
    if ((*grid = candidates[c])) PetscCall(PetscObjectTypeCompare((PetscObject)*grid, DMDA, &is_grid));
  PetscCheck(
      is_grid, comm, PETSC_ERR_ARG_WRONG,
      "-snes_type terrace needs a DMDA, but neither the solver nor its vectors have one. Use -snes_type newtonls "
      "-pc_type terrace, which finds the grid in the Jacobian");
  PetscCall(DMDAGetLocalInfo(*grid, &info));
  PetscCheck(info.dof <= MOST_DOF_A_POINT, comm, PETSC_ERR_SUP,
             "The grid has %" PetscInt_FMT
             " degrees of freedom per point, and Terrace takes at most %d. Use -snes_type "
             "newtonls, with -pc_type fieldsplit and Terrace on each field, or with -pc_type gamg",
             info.dof, MOST_DOF_A_POINT);
  PetscCall(VecGetLocalSize(x, &rows));
  fits = rows == info.xm * info.ym * info.zm * info.dof;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, comm));
  PetscCheck(
      fits, comm, PETSC_ERR_ARG_INCOMP,
      "The solution vector is not laid out as the solver's DMDA is. Make it with DMCreateGlobalVector() or, if it "
      "has other unknowns, as under -ts_type irk, use -snes_type newtonls");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSettings(const TerraceSNES *terrace, const DMCallbacks *callbacks)
{
  const NonlinearSettings *settings = &terrace->settings;
  MPI_Comm comm = PetscObjectComm((PetscObject)terrace->snes);
  PetscBool rosenbrock = PETSC_FALSE;

  PetscFunctionBegin;
  if (callbacks->residual == SNESTSFormFunction)
    PetscCall(PetscObjectTypeCompare(callbacks->residual_context, TSROSW, &rosenbrock));
  PetscCheck(
      !rosenbrock, comm, PETSC_ERR_SUP,
      "A Rosenbrock method (-ts_type rosw) needs one linear solve per stage, and -snes_type terrace would iterate; "
      "use -snes_type ksponly -pc_type terrace");
  PetscCheck(settings->smoother != NONLINEAR_SMOOTHER_NGS ||
                 (settings->method == SNES_TERRACE_METHOD_FAS && callbacks->smoother),
             comm, PETSC_ERR_ARG_WRONGSTATE,
             "-snes_terrace_smoother ngs needs -snes_terrace_method fas and a smoother given with SNESSetNGS()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool SameCallbacks(const DMCallbacks *a, const DMCallbacks *b)
{
  return (PetscBool)(a->residual == b->residual && a->residual_context == b->residual_context &&
                     a->smoother == b->smoother && a->smoother_context == b->smoother_context &&
                     a->application_context == b->application_context && a->hooks == b->hooks);
}

static PetscBool SameSettings(const NonlinearSettings *a, const NonlinearSettings *b)
{
  return (PetscBool)(a->method == b->method && a->grids == b->grids && a->cycle == b->cycle &&
                     a->smoother == b->smoother && a->sweeps == b->sweeps && a->levels == b->levels &&
                     a->full == b->full && a->stop_at_truncation == b->stop_at_truncation && a->alpha == b->alpha);
}

/* A residual that holds the finest grid, or arrays on it, reads out of bounds on a coarser one, with no error to
   catch. So even where coarser grids are asked for, any sign of that vetoes them, unless the user vouches for the
   residual with -snes_terrace_grids all. */
static PetscErrorCode EvaluateAndFindVeto(TerraceSNES *terrace, DM dm, Vec x, Vec f)
{
  enum { OPENED_BY_PETSC = 2 }; /* the solution and the residual */
  const SNESTerraceGrids grids = terrace->settings.grids;
  int arrays = 0;
  DMFacts facts;

  PetscFunctionBegin;
  PetscCall(grids == SNES_TERRACE_GRIDS_AUTO ? SNESComputeCountingArrays(terrace->snes, x, f, &arrays)
                                             : SNESComputeFunction(terrace->snes, x, f));
  PetscCall(DMInspect(dm, &facts));
  /* A TS adds hooks for its own vectors, which cannot be told from the program's. */
  const PetscBool restricted = (PetscBool)(facts.hooks > 0 && !facts.of_ts);

  terrace->veto = terrace->uses_matrices               ? "it multiplies by the solver's matrix, as Picard's does"
                  : grids == SNES_TERRACE_GRIDS_ALL    ? NULL
                  : grids == SNES_TERRACE_GRIDS_FINEST ? "that was asked for"
                  : !facts.local_residual              ? "it was not set with DMDASNESSetFunctionLocal()"
                  : facts.fortran_residual   ? "it is in Fortran, where the grid's sizes are often kept in a module"
                  : restricted               ? NULL
                  : arrays > OPENED_BY_PETSC ? "it reads other vectors on the grid"
                  : facts.has_data           ? "its DM holds data that no hook is known to restrict"
                                             : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RenewHierarchy(TerraceSNES *terrace, DM grid)
{
  PetscFunctionBegin;
  PetscCall(NonlinearHierarchyDestroy(&terrace->hierarchy));
  const PetscErrorCode error =
      NonlinearHierarchyCreate(grid, UserCallbacksOfSNES(terrace), &terrace->settings, &terrace->hierarchy);

  if (error) PetscCall(NonlinearHierarchyDestroy(&terrace->hierarchy));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PrepareHierarchy(TerraceSNES *terrace, PetscBool evaluated, PetscBool coarse)
{
  SNES snes = terrace->snes;
  DMCallbacks callbacks = {0};
  JacobianFunction picard;
  DMFacts facts = {0};
  Vec x, f, step, rhs;
  DM dm, grid = NULL;
  Mat jacobian;
  int stale;

  PetscFunctionBegin;
  PetscCall(SNESGetDM(snes, &dm));
  PetscCall(SNESGetSolution(snes, &x));
  PetscCall(SNESGetFunction(snes, &f, NULL, NULL));
  PetscCall(SNESGetSolutionUpdate(snes, &step));
  PetscCall(SNESGetRhs(snes, &rhs));
  PetscCall(DMSNESGetFunction(dm, &callbacks.residual, &callbacks.residual_context));
  PetscCall(DMSNESGetNGS(dm, &callbacks.smoother, &callbacks.smoother_context));
  PetscCall(DMGetApplicationContext(dm, &callbacks.application_context));
  if (coarse) PetscCall(DMInspect(dm, &facts));
  callbacks.hooks = facts.hooks;
  PetscCall(CheckSettings(terrace, &callbacks));
  PetscCall(FindGrid(dm, x, f, &grid));
  PetscCall(DMSNESGetPicard(dm, NULL, &picard, NULL));
  PetscCall(SNESGetJacobian(snes, &jacobian, NULL, NULL, NULL));
  terrace->uses_matrices = (PetscBool)(picard || (!callbacks.residual && jacobian));
  if (terrace->uses_matrices) PetscCall(EnsureJacobian(snes));

  /* A context may have moved on some ranks only. */
  stale = !terrace->hierarchy || !SameSettings(&terrace->settings, &terrace->hierarchy->settings) ||
          terrace->hierarchy->finest->dm != grid || (coarse && !SameCallbacks(&callbacks, &terrace->callbacks));
  if (coarse)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &stale, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)snes)));
  if (!coarse) terrace->veto = NULL;
  if (coarse && (stale || !evaluated))
    PetscCall(EvaluateAndFindVeto(terrace, dm, x, f));
  else if (!evaluated)
    PetscCall(SNESComputeFunction(snes, x, f));
  if (coarse && grid != dm) terrace->veto = "the solver has no DMDA from which to make a coarser grid";
  if (terrace->veto) coarse = PETSC_FALSE;

  if (stale || (!coarse && terrace->hierarchy->finest->coarser)) {
    PetscCall(RenewHierarchy(terrace, grid));
    terrace->callbacks = callbacks;
  }
  if (coarse && !terrace->hierarchy->finest->coarser) PetscCall(NonlinearHierarchyCoarsen(terrace->hierarchy));
  PetscCall(NonlinearHierarchyAttach(terrace->hierarchy, x, f, step, rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RequireNoVeto(const TerraceSNES *terrace, const char *purpose)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(SNESGetDM(terrace->snes, &dm));
  PetscCheck(!terrace->veto, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "%s needs the residual on a coarser grid, but it is kept to the finest because %s. %s", purpose,
             terrace->veto,
             terrace->uses_matrices || terrace->hierarchy->finest->dm != dm
                 ? "Do without it"
                 : "If it takes its grid and data from the DM it is called with, use -snes_terrace_grids all");
  PetscFunctionReturn(PETSC_SUCCESS);
}
