/* Draws systems at random, and checks the solve, the cycle, the coarse operators and the line solves against PETSc's
   own products. -first and -cases choose the seeds; -most and -most_in_all bound the iterations. */
#include "cycle/method.h"
#include "petsc/pc/multigrid_pc.h"
#include "levels/smooth/lines.h"
#include "support/fixture.h"

static Model DrawModel(uint64_t seed)
{
  static const int sizes[] = {1, 2, 3, 4, 5, 7, 8, 11, 13, 16, 17, 23, 31, 32, 33, 37, 64, 67, 130, 257};
  static const int longest[] = {20, 19, 16};
  static const double scales[] = {1, 1, -1, 1e-30, 1e30, -3e7};
  uint64_t state = seed * 1000;
  Model model = ModelWithWalls((const int[]){1, 2, 2, 3, 3}[Pick(&state, 5)], 1, WALL_NEUMANN);

  model.dof = Pick(&state, 4) ? 1 : 2 + Pick(&state, 2);
  do {
    for (int axis = 0; axis < model.dim; axis++) model.size[axis] = sizes[Pick(&state, longest[model.dim - 1])];
  } while (model.size[0] * model.size[1] * model.size[2] * model.dof * model.dof > 6000);
  for (int axis = 0; axis < model.dim; axis++) {
    model.wall[axis][0] = (Wall)Pick(&state, 4);
    model.wall[axis][1] = model.wall[axis][0] == WALL_PERIODIC ? WALL_PERIODIC : (Wall)Pick(&state, 3);
    model.weak[axis] = Pick(&state, 5) ? 0 : 3 * Draw(&state);
  }
  model.keep_columns = !Pick(&state, 4);
  model.box = !Pick(&state, 3);
  model.mask = Pick(&state, 2) ? MASK_NONE : (MaskKind)Pick(&state, 4);
  model.split = !Pick(&state, 8);
  model.jumps = Pick(&state, 2) ? 0 : 3 * Draw(&state);
  model.row_jumps = Pick(&state, 5) ? 0 : 3 * Draw(&state);
  model.row_signs = !Pick(&state, 10);
  model.shift = Pick(&state, 4) ? 0 : pow(10, -3 * Draw(&state));
  if (!Pick(&state, 6) && model.row_jumps == 0 && !model.row_signs) {
    model.swirl = 2 * Draw(&state);
    model.shift += 1e-3;
  }
  model.scale = scales[Pick(&state, 6)];
  model.uneven = Pick(&state, 3) > 0;
  model.seed = seed;
  return model;
}

static PetscErrorCode Describe(const Model *model, const char *isa, bool single, char name[], size_t length)
{
  const Wall(*wall)[2] = model->wall;

  return PetscSNPrintf(
      name, length,
      "seed %d: %dx%dx%dx%d, walls %d%d %d%d %d%d, kept %d, box %d, mask %d, split %d, jumps %.1f, weak "
      "%.1f %.1f %.1f, rows %.1f %d, swirl %.1f, shift %.0e, %s %s",
      (int)model->seed, model->size[0], model->size[1], model->size[2], model->dof, wall[0][0], wall[0][1], wall[1][0],
      wall[1][1], wall[2][0], wall[2][1], model->keep_columns, model->box, model->mask, model->split, model->jumps,
      model->weak[0], model->weak[1], model->weak[2], model->row_jumps, model->row_signs, model->swirl, model->shift,
      isa, single ? "single" : "double");
}

/* v . M u against u . M^T v, and against u . M v where the matrix is symmetric. */
static PetscErrorCode CheckCycle(const Fixture *fixture, bool symmetric, double tolerance)
{
  PetscScalar forward, backward;
  PetscReal size, other_size;
  Vec *work;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicateVecs(fixture->b, 3, &work));
  Vec u = work[0], v = work[1], image = work[2];

  PetscCall(FixtureFill(fixture, 1, 0, u));
  PetscCall(FixtureFill(fixture, 2, 0, v));
  PetscCall(PCApply(fixture->pc, u, image));
  PetscCall(VecTDot(v, image, &forward));
  PetscCall(VecNorm(image, NORM_2, &size));
  for (int transposed = !symmetric; transposed < 2; transposed++) {
    PetscCall((transposed ? PCApplyTranspose : PCApply)(fixture->pc, v, image));
    PetscCall(VecTDot(u, image, &backward));
    PetscCall(VecNorm(image, NORM_2, &other_size));
    Expect(PetscAbsScalar(forward - backward) <= tolerance * (size + other_size), "The cycle is %g from %s",
           (double)(PetscAbsScalar(forward - backward) / (size + other_size)),
           transposed ? "its transpose's transpose" : "symmetric");
  }
  PetscCall(VecDestroyVecs(3, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Points are numbered along the whole grid, so that matrices from different partitions compare. */
static PetscInt Number(const Grid *grid, int components, const int at[3], int offset, int component)
{
  PetscInt point = 0;

  for (int axis = 2; axis >= 0; axis--)
    point = point * grid->size[axis] + (at[axis] + OffsetAlong(offset, axis) + grid->size[axis]) % grid->size[axis];
  return point * components + component;
}

typedef struct {
  int at[3], j, k, component;
} Unknown;

static Unknown OwnedUnknown(const Grid *grid, int components, ptrdiff_t n)
{
  const ptrdiff_t point = n / components;
  const int j = (int)(point / grid->count[0] % grid->count[1]), k = (int)(point / grid->count[0] / grid->count[1]);

  return (Unknown){{grid->start[0] + (int)(point % grid->count[0]), grid->start[1] + j, grid->start[2] + k},
                   j,
                   k,
                   (int)(n % components)};
}

static PetscErrorCode CreateMatrix(const Grid *rows, const Grid *columns, int components, PetscInt width, Mat *matrix)
{
  const PetscInt count = (PetscInt)GridPoints(columns) * components;
  PetscInt local = PETSC_DECIDE, global = count;

  PetscFunctionBeginUser;
  PetscCall(PetscSplitOwnership(rows->comm, &local, &global));
  PetscCall(MatCreateAIJ(rows->comm, PETSC_DECIDE, local, (PetscInt)GridPoints(rows) * components, count,
                         PetscMin(width, local), NULL, PetscMin(width, count - local), NULL, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(Mat matrix)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The whole operator or, for an axis of zero or more, each component's tridiagonal part along it. */
static PetscErrorCode OperatorMatrix(const Operator *op, int axis, Mat *matrix)
{
  const Grid *grid = op->grid;
  const int n = op->components;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrix(grid, grid, n, OFFSETS * n, matrix));
  for (ptrdiff_t i = 0; i < GridOwnedPoints(grid) * n; i++) {
    const Unknown u = OwnedUnknown(grid, n, i);

    for (int e = 0; e < n * OFFSETS; e++) {
      const int c = e / OFFSETS, offset = e % OFFSETS;
      const Stencil *stencil = OperatorStencil(op, u.component, c);

      if (!stencil || (axis >= 0 && offset != CENTRE && abs(offset - CENTRE) != OffsetOfAxis(axis, 1) - CENTRE))
        continue;
      const double value = offset == CENTRE ? StencilDiagonal(stencil, u.at[0], u.j, u.k)
                                            : StencilEntry(stencil, offset, u.at[0], u.j, u.k);

      if (value != 0)
        PetscCall(MatSetValue(*matrix, Number(grid, n, u.at, CENTRE, u.component), Number(grid, n, u.at, offset, c),
                              value, ADD_VALUES));
    }
  }
  PetscCall(Finish(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A point's weight to one of its parents, where the axes are taken one at a time. */
static double WeightByAxes(const Transfer *transfer, const int point[3], unsigned corner)
{
  int at[3] = {point[0], point[1], point[2]};
  double weight = 1;

  for (int axis = 0; axis < 3; axis++) {
    const Coefficients *along = transfer->along[axis];
    const int side = (int)(corner >> axis & 1);

    if (!along) continue;
    const int *start = along->grid->start;

    if (at[axis] & 1)
      weight *= ValueGet(along->kernels->precision,
                         along->line[GridLineNumber(along->grid, at[1] - start[1], at[2] - start[2])],
                         axis ? CoefficientsIndex(along, side, at[0]) : CoefficientsIndex(along, 0, at[0] - 1 + side));
    at[axis] = at[axis] / 2 + side;
  }
  return weight;
}

static PetscErrorCode InterpolationMatrix(const Transfer *transfer, const Weights *weights, Precision precision,
                                          Mat *matrix)
{
  const Grid *grid = weights->rows->grid;
  const int n = weights->rows->components;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrix(grid, weights->coarse, n, 8, matrix));
  for (ptrdiff_t i = 0; i < GridOwnedPoints(grid) * n; i++) {
    const Unknown u = OwnedUnknown(grid, n, i);
    const int parities[3] = {u.at[0] & 1, u.at[1] & 1, u.at[2] & 1};
    int parent[3];

    for (unsigned corner = 0; corner < 8; corner++) {
      if (corner & ~BetweenAxes(weights->axes, u.at)) continue;
      const double weight =
          !weights->weights ? WeightByAxes(transfer, u.at, corner)
                            : ValueGet(precision, weights->weights[u.component][GridLineNumber(grid, u.j, u.k)],
                                       WeightOffset(grid, weights->axes, parities, corner) + GridSlot(grid, u.at[0]));

      ParentOf(weights->axes, u.at, corner, parent);
      PetscCall(MatSetValue(*matrix, Number(grid, n, u.at, CENTRE, u.component),
                            Number(weights->coarse, n, parent, CENTRE, u.component), weight, ADD_VALUES));
    }
  }
  PetscCall(Finish(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCoarseOperator(const Level *level, double tolerance)
{
  const LevelOperators *operators = &level->operators[0];
  Mat fine, coarse, P, R = NULL, product;
  PetscReal size, error;

  PetscFunctionBeginUser;
  PetscCall(OperatorMatrix(operators->op, -1, &fine));
  PetscCall(OperatorMatrix(level->coarser->operators[0].op, -1, &coarse));
  PetscCall(InterpolationMatrix(level->transfer, &operators->prolongation, operators->op->kernels->precision, &P));
  if (OperatorHasSymmetricParts(operators->op))
    PetscCall(MatPtAP(fine, P, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &product));
  else {
    Mat transposed;

    PetscCall(
        InterpolationMatrix(level->transfer, &operators->restriction, operators->op->kernels->precision, &transposed));
    PetscCall(MatTranspose(transposed, MAT_INITIAL_MATRIX, &R));
    PetscCall(MatDestroy(&transposed));
    PetscCall(MatMatMatMult(R, fine, P, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &product));
  }
  PetscCall(MatNorm(fine, NORM_INFINITY, &size));
  PetscCall(MatAXPY(coarse, -1, product, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(coarse, NORM_INFINITY, &error));
  Expect(error <= tolerance * size, "The operator of level %d is %g from R A P", level->plan->facts.number + 1,
         (double)(error / size));
  Mat *const matrices[] = {&fine, &coarse, &P, &R, &product};

  for (int m = 0; m < 5; m++) PetscCall(MatDestroy(matrices[m]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A lumped operator has the restricted row sums, and enough energy that no correction overshoots twofold. */
static PetscErrorCode CheckLumpedOperator(const Level *level, double tolerance)
{
  const LevelOperators *operators = &level->operators[0];
  Vec x[2], image[2];
  PetscScalar energy[2];
  PetscReal size, error;
  Mat A[2], P;

  PetscFunctionBeginUser;
  PetscCall(OperatorMatrix(operators->op, -1, &A[0]));
  PetscCall(OperatorMatrix(level->coarser->operators[0].op, -1, &A[1]));
  PetscCall(InterpolationMatrix(level->transfer, &operators->prolongation, operators->op->kernels->precision, &P));
  for (int n = 0; n < 2; n++) {
    PetscCall(MatCreateVecs(A[n], &x[n], &image[n]));
    PetscCall(MatGetRowSum(A[n], image[n]));
  }
  PetscCall(MatMultTranspose(P, image[0], x[1]));
  PetscCall(VecAXPY(x[1], -1, image[1]));
  PetscCall(VecNorm(x[1], NORM_INFINITY, &error));
  PetscCall(MatNorm(A[0], NORM_INFINITY, &size));
  Expect(error <= tolerance * size, "The row sums of level %d are %g from the restricted ones",
         level->plan->facts.number + 1, (double)(error / size));
  PetscCall(VecSetRandom(x[1], NULL));
  PetscCall(MatMult(P, x[1], x[0]));
  for (int n = 0; n < 2; n++) {
    PetscCall(MatMult(A[n], x[n], image[n]));
    PetscCall(VecDot(image[n], x[n], &energy[n]));
    PetscCall(VecDestroy(&x[n]));
    PetscCall(VecDestroy(&image[n]));
    PetscCall(MatDestroy(&A[n]));
  }
  Expect(PetscRealPart(energy[0]) <= 2 * PetscRealPart(energy[1]) + tolerance * size,
         "Level %d has %g of the energy of P^T A P", level->plan->facts.number + 1,
         (double)PetscRealPart(energy[1] / energy[0]));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies a field's owned values to a vector; with noise, it first draws them, leaving zeros at fixed points. */
static PetscErrorCode FieldToVector(const Operator *op, Field *field, bool noise, Vec vector)
{
  PetscFunctionBeginUser;
  for (ptrdiff_t i = 0; i < GridOwnedPoints(op->grid) * op->components; i++) {
    const Unknown u = OwnedUnknown(op->grid, op->components, i);
    const ptrdiff_t index = FieldIndex(field, u.component, u.at[0], u.j, u.k);
    const PetscInt row = Number(op->grid, op->components, u.at, CENTRE, u.component);
    uint64_t state = (uint64_t)row;

    if (noise && OperatorIsActive(op, u.component, u.at[0], u.j, u.k))
      ValueSet(field->precision, field->values, index, Draw(&state) - 0.5);
    PetscCall(VecSetValue(vector, row, ValueGet(field->precision, field->values, index), INSERT_VALUES));
  }
  PetscCall(VecAssemblyBegin(vector));
  PetscCall(VecAssemblyEnd(vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A direct solve is one whose backward error is rounding. */
static PetscErrorCode CheckLines(const Operator *op, int axis, double tolerance)
{
  PetscReal error, size, solution;
  Field *residual, *x;
  Vec in, out, image;
  Arena *arena;
  Lines *lines;
  Mat T;

  PetscFunctionBeginUser;
  PetscCall(ArenaCreate(&arena));
  PetscCall(OperatorMatrix(op, axis, &T));
  PetscCall(MatCreateVecs(T, &in, &out));
  PetscCall(VecDuplicate(in, &image));
  PetscCall(FieldCreate(arena, op->grid, op->kernels->precision, op->components, &residual));
  PetscCall(FieldCreate(arena, op->grid, op->kernels->precision, op->components, &x));
  PetscCall(FieldToVector(op, residual, true, in));
  PetscCall(LinesCreate(arena, op, 0, axis, &lines));
  for (int line_class = 0; line_class < LINE_CLASSES; line_class++)
    PetscCall(LinesCorrect(lines, line_class, residual, 1, x));
  PetscCall(FieldToVector(op, x, false, out));
  PetscCall(MatMult(T, out, image));
  PetscCall(VecAXPY(image, -1, in));
  PetscCall(VecNorm(image, NORM_INFINITY, &error));
  PetscCall(VecNorm(out, NORM_INFINITY, &solution));
  PetscCall(MatNorm(T, NORM_INFINITY, &size));
  Expect(error <= tolerance * size * solution, "Lines along %c have a backward error of %g", 'x' + axis,
         (double)(error / (size * solution)));
  Vec *const vectors[] = {&in, &out, &image};

  for (int v = 0; v < 3; v++) PetscCall(VecDestroy(vectors[v]));
  PetscCall(MatDestroy(&T));
  PetscCall(ArenaDestroy(&arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whatever the ghosts and the gathering, a cycle is that of one rank, so long as both order the axes alike. */
static PetscErrorCode CheckAgainstOneRank(const Fixture *fixture, const PCTerrace *terrace, double tolerance)
{
  PetscScalar form, serial_form, energy;
  PCTerrace *serial;
  Fixture alone;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_SELF, &fixture->model, KSPFGMRES, &alone));
  PetscCall(PCTerraceSetPrecision(alone.pc, (PCTerracePrecision)terrace->request.precision));
  PetscCall(KSPSetUp(alone.ksp));
  PetscCall(PreconditionerFind(alone.pc, PCTERRACE, &serial));
  PetscCall(FixtureForm(fixture, 1, false, 2, &form));
  PetscCall(FixtureForm(&alone, 1, false, 2, &serial_form));
  PetscCall(FixtureForm(&alone, 1, false, 1, &energy));
  if (!terrace->guarded.solver->built.hierarchy.finest->sparse &&
      !memcmp(serial->guarded.solver->built.system->grid->user_axis,
              terrace->guarded.solver->built.system->grid->user_axis, sizeof(int[3])))
    Expect(PetscAbsScalar(form - serial_form) <= tolerance * (PetscAbsScalar(energy) + PetscAbsScalar(form)),
           "The cycle is %g from that of one rank", (double)PetscAbsScalar((form - serial_form) / energy));
  PetscCall(FixtureDestroy(&alone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCase(const Model *model, PetscInt most, PetscInt *total)
{
  static const char *const isas[] = {"generic", "avx2", "avx512"};
  const char *isa = isas[model->seed % 3];
  const bool single = model->seed / 3 % 2 && model->dof == 1 && !PetscDefined(USE_COMPLEX),
             symmetric = ModelIsSymmetric(model);
  PCTerrace *terrace;
  Fixture fixture;
  PetscInt iterations;
  PetscBool used;
  char name[256];

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-terrace_isa", isa));
  PetscCall(Describe(model, isa, single, name, sizeof name));
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, model, symmetric ? KSPCG : KSPFGMRES, &fixture));
  PetscCall(PCTerraceSetPrecision(fixture.pc, single ? PC_TERRACE_PRECISION_SINGLE : PC_TERRACE_PRECISION_DOUBLE));
  PetscCall(FixtureSolve(&fixture, name, most, 1.1e-8, &iterations));
  *total += iterations;
  PetscCall(PetscOptionsUsed(NULL, "terrace_isa", &used));
  Expect(used, "-terrace_isa was not read");
  PetscCall(CheckCycle(&fixture, symmetric, single ? 1e-3 : 1e-9));
  PetscCall(PreconditionerFind(fixture.pc, PCTERRACE, &terrace));
  const Level *finest = terrace->guarded.solver->built.hierarchy.finest;

  /* A banded matrix that is factored has no levels. */
  if (!finest) PetscFunctionReturn(FixtureDestroy(&fixture));
  for (const Level *level = finest; level->coarser; level = level->coarser)
    PetscCall((level->plan->facts.lumped ? CheckLumpedOperator : CheckCoarseOperator)(level, single ? 1e-4 : 1e-9));
  if (GridRanks(finest->arrival_grid) > 1 && model->shift > 0)
    PetscCall(CheckAgainstOneRank(&fixture, terrace, single ? 1e-3 : 1e-9));
  /* Without a shift a line may be singular. */
  for (int axis = 0; axis < model->dim && model->shift > 0; axis++)
    if (finest->operators[0].op->grid->size[axis] > 1)
      PetscCall(CheckLines(finest->operators[0].op, axis, single ? 1e-5 : 1e-13));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(CheckSeededModels(DrawModel, CheckCase, 25));
  PetscCall(PetscFinalize());
  return 0;
}
