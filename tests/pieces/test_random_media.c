/* Draws granular media at random, coarsens them by pieces, and checks the solve, the cycle and its transpose, and the
   first sparse level against PETSc's own products. -first and -cases choose the seeds. */
#include "cycle/method.h"
#include "petsc/pc/multigrid_pc.h"
#include "support/fixture.h"

static Model DrawModel(uint64_t seed)
{
  static const double decades[] = {3, 6, -6, 10, -10, -INFINITY};
  uint64_t state = seed * 1000;
  Model model = ModelWithWalls(2 + Pick(&state, 2), 1, WALL_NEUMANN);

  for (int axis = 0; axis < model.dim; axis++) {
    model.size[axis] = model.dim == 2 ? 20 + Pick(&state, 130) : 7 + Pick(&state, 25);
    model.wall[axis][0] = (Wall)Pick(&state, 4);
    model.wall[axis][1] = model.wall[axis][0] == WALL_PERIODIC ? WALL_PERIODIC : (Wall)Pick(&state, 3);
    model.weak[axis] = Pick(&state, 6) ? 0 : 2 * Draw(&state);
  }
  model.grains = 0.1 + 0.7 * Draw(&state);
  model.grain_decades = decades[Pick(&state, 6)];
  model.grain_size = 1 + Pick(&state, 3);
  model.box = !Pick(&state, 5);
  model.mask = Pick(&state, 2) ? MASK_NONE : (MaskKind)Pick(&state, 4);
  model.keep_columns = !Pick(&state, 4);
  model.row_jumps = Pick(&state, 5) ? 0 : 2 * Draw(&state);
  model.shift = Pick(&state, 4) ? 0 : pow(10, -6 * Draw(&state));
  if (!Pick(&state, 4) && model.row_jumps == 0) {
    /* A flow that is mild even where k is least. */
    model.swirl = isinf(model.grain_decades) ? 0 : Draw(&state) * pow(10, fmin(model.grain_decades, 0));
    model.shift += 1e-3 * pow(10, fmax(fmin(model.grain_decades, 0), -10));
  }
  model.uneven = Pick(&state, 2);
  model.seed = seed;
  return model;
}

/* Its rows follow the DMDA. */
static PetscErrorCode CreateInterpolation(const Grid *grid, const Aggregates *aggregates, Mat *P)
{
  PetscInt first;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(grid->comm, (PetscInt)GridOwnedPoints(grid), aggregates->coarse->count, PETSC_DETERMINE,
                         PETSC_DETERMINE, PetscMin(aggregates->coarse->count, 1), NULL, 0, NULL, P));
  PetscCall(MatGetOwnershipRange(*P, &first, NULL));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++)
      for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++) {
        const PetscInt row =
            first + (PetscInt)(GridVectorLine(grid, j, k) + (x - grid->start[0]) * grid->vector_stride[0]);
        const int piece = aggregates->aggregate[GridFieldLine(grid, j, k) + GridLane(grid, x)];

        PetscCall(MatSetValue(*P, row, NumberingGlobal(aggregates->coarse, piece), 1, INSERT_VALUES));
      }
  PetscCall(MatAssemblyBegin(*P, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*P, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Terrace scales all rows by one power of two, which the first entry compared reveals. */
static PetscErrorCode CheckCoarseOperator(const Fixture *fixture, const Level *finest)
{
  const Aggregates *aggregates = &finest->sparse->aggregates;
  const Numbering *numbering = aggregates->coarse;
  SparseOperator *op;
  Mat P, product;
  Arena *arena;
  double scale = 0;

  PetscFunctionBeginUser;
  PetscCall(ArenaCreate(&arena));
  PetscCall(CoarsenStencil(arena, finest->operators[0].op, aggregates, &op));
  PetscCall(CreateInterpolation(finest->operators[0].op->grid, aggregates, &P));
  PetscCall(MatPtAP(fixture->A, P, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &product));
  for (int row = 0; row < numbering->count; row++) {
    const PetscScalar *values;
    const PetscInt *columns;
    PetscInt length, found = 0;

    PetscCall(MatGetRow(product, numbering->first + row, &length, &columns, &values));
    for (PetscInt e = 0; e < length; e++) {
      const double entry = (double)PetscRealPart(values[e]);
      double coupling = 0;

      if (columns[e] == numbering->first + row || entry == 0) continue;
      for (int l = op->start[row]; l < op->start[row + 1]; l++)
        if (NumberingGlobal(numbering, op->link[l].column) == columns[e]) coupling = op->link[l].coupling;
      if (scale == 0) scale = exp2(round(log2(-coupling / entry)));
      Expect(fabs(coupling + scale * entry) < 1e-5 * coupling, "A coupling is %g, not %g", coupling, -scale * entry);
      found++;
    }
    Expect(found == op->start[row + 1] - op->start[row], "A row has couplings that P^T A P has not");
    PetscCall(MatRestoreRow(product, numbering->first + row, &length, &columns, &values));
  }
  PetscCall(MatDestroy(&product));
  PetscCall(MatDestroy(&P));
  PetscCall(ArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On vectors in the range of the matrix and of its transpose, since most of these are singular. */
static PetscErrorCode CheckTranspose(const Fixture *fixture, bool symmetric)
{
  PetscScalar forward, backward, energy;
  Vec *work;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicateVecs(fixture->b, 3, &work));
  Vec u = work[0], v = work[1], image = work[2];

  PetscCall(FixtureFill(fixture, 1, 1, image));
  PetscCall(MatMult(fixture->A, image, u));
  PetscCall(FixtureFill(fixture, 2, 1, image));
  PetscCall(MatMultTranspose(fixture->A, image, v));
  PetscCall(PCApply(fixture->pc, u, image));
  PetscCall(VecDot(v, image, &forward));
  PetscCall(VecDot(u, image, &energy));
  for (int transposed = !symmetric; transposed < 2; transposed++) {
    PetscCall((transposed ? PCApplyTranspose : PCApply)(fixture->pc, v, image));
    PetscCall(VecDot(u, image, &backward));
    Expect(PetscAbsScalar(forward - backward) < 1e-4 * PetscAbsScalar(energy),
           "v . M u is %.10g, but u . M%s v is %.10g", (double)PetscRealPart(forward), transposed ? "^T" : "",
           (double)PetscRealPart(backward));
  }
  PetscCall(VecDestroyVecs(3, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCase(const Model *model, PetscInt most, PetscInt *total)
{
  static const KSPType nonsymmetric[] = {KSPFGMRES, KSPGMRES, KSPGCR};
  const bool symmetric = ModelIsSymmetric(model);
  const Wall(*wall)[2] = model->wall;
  PCTerrace *terrace;
  PetscInt iterations;
  Fixture fixture;
  char name[200];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(
      name, sizeof name,
      "seed %d: %dx%dx%d, walls %d%d %d%d %d%d, %.2f of grains of %d at 1e%.0f, box %d, mask %d, rows "
      "%.1f, swirl %.0e, shift %.0e",
      (int)model->seed, model->size[0], model->size[1], model->size[2], wall[0][0], wall[0][1], wall[1][0], wall[1][1],
      wall[2][0], wall[2][1], model->grains, model->grain_size, fmax(model->grain_decades, -99), model->box,
      model->mask, model->row_jumps, model->swirl, model->shift));
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, model, symmetric ? KSPCG : nonsymmetric[model->seed % 3], &fixture));
  PetscCall(PCTerraceSetCoarsening(fixture.pc, PC_TERRACE_COARSENING_PIECES));
  PetscCall(KSPSetNormType(fixture.ksp, KSP_NORM_UNPRECONDITIONED));
  if (!symmetric) PetscCall(KSPSetPCSide(fixture.ksp, PC_RIGHT));

  PetscCall(FixtureSolve(&fixture, name, most, 1.1e-8, &iterations));
  *total += iterations;
  PetscCall(CheckTranspose(&fixture, symmetric));
  PetscCall(PreconditionerFind(fixture.pc, PCTERRACE, &terrace));
  const Level *finest = terrace->guarded.solver->built.hierarchy.finest;

  if (finest->sparse && !finest->move && model->row_jumps == 0) PetscCall(CheckCoarseOperator(&fixture, finest));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(CheckSeededModels(DrawModel, CheckCase, 100));
  PetscCall(PetscFinalize());
  return 0;
}
