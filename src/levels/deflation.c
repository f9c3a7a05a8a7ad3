#include "levels/deflation.h"

#include "layout/graph.h"
#include "system/labels.h"

/* The weight of the sweep on tiles' motions. From 0.6 to 1 it saves a fifth of the iterations on touching balls. */
static const double MOTION_SMOOTHING = 0.85;

/* Up to the second, every rank factors the matrix of all motions, which has little fill. */
enum { MOST_MOTIONS = 12, MOST_REPLICATED_MOTIONS = 100000 };

/* The rows of this rank's bodies, and each motion's value on them. */
typedef struct {
  Arena *arena;
  Layout *layout;
  const System *system;
  const Bodies *found;
  int rows, bodies, motions;
  int *first, *member; /* as GroupByKey() gives them */
  double *value;       /* [motion][member] */
} Motions;

static double *MotionOf(const Motions *motions, int motion)
{
  return motions->value + (ptrdiff_t)motion * motions->first[motions->bodies];
}

/* Gives each row the number of its body, or -1 where it has none. */
static PetscErrorCode LabelBodies(const Motions *motions, Vec labels)
{
  const int dof = motions->system->facts.dof;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(LayoutGetWrite(motions->layout, labels, &values));
  for (ptrdiff_t n = 0; n < GridOwnedPoints(motions->system->grid) * dof; n++) {
    const int body = motions->found->of_point[n / dof];

    values[n] = body == NO_BODY ? -1 : (double)(motions->found->first + body);
  }
  PetscCall(LayoutRestoreWrite(motions->layout, labels, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where rows travel to the grid, those of one body may lie on several ranks. Each part is then a body. */
static PetscErrorCode GroupRows(const Graph *graph, Vec labels, Motions *motions)
{
  PetscInt *distinct, count = 0, found;
  const PetscScalar *label;
  int *body;

  PetscFunctionBegin;
  PetscCall(ArenaNew(motions->arena, motions->rows, &distinct));
  PetscCall(ArenaNew(motions->arena, motions->rows, &body));
  PetscCall(VecGetArrayRead(labels, &label));
  for (int row = 0; row < motions->rows; row++)
    if (PetscRealPart(label[row]) >= 0 && (!row || label[row] != label[row - 1]))
      distinct[count++] = (PetscInt)PetscRealPart(label[row]);
  PetscCall(PetscSortRemoveDupsInt(&count, distinct));
  for (int row = 0; row < motions->rows; row++) {
    PetscCall(PetscFindInt((PetscInt)PetscRealPart(label[row]), count, distinct, &found));
    body[row] = found >= 0 && GraphRowIsCoupled(graph, row) ? (int)found : -1;
  }
  PetscCall(VecRestoreArrayRead(labels, &label));
  motions->bodies = (int)count;
  PetscCall(ArenaNew(motions->arena, count + 2, &motions->first));
  PetscCall(ArenaNew(motions->arena, motions->rows, &motions->member));
  GroupByKey(motions->rows, NULL, body, motions->bodies, motions->first, motions->member);
  PetscCall(ArenaNew(motions->arena, (size_t)motions->motions * (size_t)motions->first[count], &motions->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyMotion(Vec vector, const Motions *motions, int motion)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(vector, &values));
  for (int m = 0; m < motions->first[motions->bodies]; m++)
    MotionOf(motions, motion)[m] = PetscRealPart(values[motions->member[m]]);
  PetscCall(VecRestoreArrayRead(vector, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The translations, and then the bodies' gradients times the position. */
static PetscErrorCode MakeLinearMotions(Vec labels, const Motions *motions)
{
  const int dof = motions->system->facts.dof, members = motions->first[motions->bodies];
  const PetscScalar *position;

  PetscFunctionBegin;
  PetscCall(SystemLabelRows(motions->system, motions->layout, LABEL_UNKNOWN, labels));
  PetscCall(CopyMotion(labels, motions, 0));
  for (int unknown = dof - 1; unknown >= 0; unknown--)
    for (int m = 0; m < members; m++) MotionOf(motions, unknown)[m] = MotionOf(motions, 0)[m] == unknown;
  for (int axis = 0; axis < dof; axis++) {
    PetscCall(SystemLabelRows(motions->system, motions->layout, (RowLabel)axis, labels));
    PetscCall(VecGetArrayRead(labels, &position));
    for (int n = 0; n < motions->found->gradients * dof; n++)
      for (int m = 0; m < members; m++)
        MotionOf(motions, dof + n / dof)[m] += motions->found->gradient[n / dof][axis * dof + n % dof] *
                                               MotionOf(motions, n % dof)[m] *
                                               PetscRealPart(position[motions->member[m]]);
    PetscCall(VecRestoreArrayRead(labels, &position));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Dot(int count, const double a[], const double b[])
{
  double sum = 0;

  for (int n = 0; n < count; n++) sum += a[n] * b[n];
  return sum;
}

/* By Gram and Schmidt. A motion that a small or flat body cannot tell from the earlier ones becomes zero. */
static void Orthonormalise(const Motions *motions, int body)
{
  const int first = motions->first[body], count = motions->first[body + 1] - first;

  for (int motion = 0; motion < motions->motions; motion++) {
    double *own = MotionOf(motions, motion) + first;
    const double before = Dot(count, own, own);

    for (int earlier = 0; earlier < motion; earlier++) {
      const double *other = MotionOf(motions, earlier) + first, overlap = Dot(count, own, other);

      for (int n = 0; n < count && overlap != 0; n++) own[n] -= overlap * other[n];
    }
    const double after = Dot(count, own, own), factor = after > 1e-16 * before ? 1 / sqrt(after) : 0;

    for (int n = 0; n < count; n++) own[n] *= factor;
  }
}

static PetscErrorCode AssembleMotions(const Graph *graph, const Motions *motions, Mat *Z)
{
  const PetscInt columns = (PetscInt)motions->bodies * motions->motions;
  PetscInt *lengths, first;

  PetscFunctionBegin;
  PetscCall(ArenaNew(motions->arena, motions->rows, &lengths));
  for (int m = 0; m < motions->first[motions->bodies]; m++)
    for (int motion = 0; motion < motions->motions; motion++)
      lengths[motions->member[m]] += MotionOf(motions, motion)[m] != 0;
  PetscCall(MatCreateAIJ(graph->comm, graph->rows, columns, PETSC_DETERMINE, PETSC_DETERMINE, 0, lengths, 0, NULL, Z));
  PetscCall(MatGetOwnershipRangeColumn(*Z, &first, NULL));
  for (int body = 0; body < motions->bodies; body++)
    for (int m = motions->first[body]; m < motions->first[body + 1]; m++) {
      const PetscInt row = graph->first + motions->member[m];
      PetscInt column[MOST_MOTIONS], count = 0;
      PetscScalar value[MOST_MOTIONS];

      for (int motion = 0; motion < motions->motions; motion++) {
        column[count] = first + (PetscInt)body * motions->motions + motion;
        value[count] = MotionOf(motions, motion)[m];
        count += value[count] != 0;
      }
      PetscCall(MatSetValues(*Z, 1, &row, count, column, value, INSERT_VALUES));
    }
  PetscCall(MatAssemblyBegin(*Z, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*Z, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The near null space serves if it has at least the rigid motions' number of vectors. */
static PetscErrorCode FindMotions(Deflation *deflation, const Graph *graph, Motions *motions)
{
  const int dof = motions->system->facts.dof;
  Mat given = motions->layout->rows.matrix;
  const Vec *vectors = NULL;
  MatNullSpace near = NULL;
  PetscInt count = 0;

  PetscFunctionBegin;
  if (given) PetscCall(MatGetNearNullSpace(given, &near));
  if (near) PetscCall(MatNullSpaceGetVecs(near, NULL, &count, &vectors));
  deflation->given = (PetscBool)(count >= dof * (dof + 1) / 2 && count <= MOST_MOTIONS);
  motions->rows = (int)graph->rows;
  motions->motions = deflation->given ? (int)count : dof + motions->found->gradients;
  PetscCall(LabelBodies(motions, deflation->remainder));
  PetscCall(GroupRows(graph, deflation->remainder, motions));
  for (int motion = 0; motion < count && deflation->given; motion++)
    PetscCall(CopyMotion(vectors[motion], motions, motion));
  if (!deflation->given) PetscCall(MakeLinearMotions(deflation->remainder, motions));
  for (int body = 0; body < motions->bodies; body++) Orthonormalise(motions, body);
  PetscCall(AssembleMotions(graph, motions, &deflation->motions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindForces(Deflation *deflation, Mat A)
{
  PetscFunctionBegin;
  PetscCall(MatMatMult(A, deflation->motions, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &deflation->forces));
  PetscCall(MatProductClear(deflation->forces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rigid tiles bend in steps, which overstates the energy. A Jacobi sweep rounds them, as in smoothed aggregation. */
static PetscErrorCode SmoothMotions(Deflation *deflation, Mat A)
{
  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(A, deflation->remainder));
  PetscCall(VecReciprocal(deflation->remainder));
  PetscCall(MatDiagonalScale(deflation->forces, deflation->remainder, NULL));
  PetscCall(MatAYPX(deflation->forces, -MOTION_SMOOTHING, deflation->motions, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&deflation->motions));
  deflation->motions = deflation->forces;
  PetscCall(FindForces(deflation, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In 3D the work of factoring grows as the motions times the entries. Sweeps take three times the iterations, but no
   more on a larger grid, and past this product for each unknown they are the faster. A small system is factored in a
   second anyway. */
static bool IsTooLargeToFactor(const RowFacts *rows, PetscInt motions, double entries)
{
  static const double MOST_PRODUCT = 1.5e5, LEAST_UNKNOWNS = 7e4;

  return rows->dof == 3 &&
         (double)motions * entries > MOST_PRODUCT * fmax(rows->dof * SizePoints(rows->size), LEAST_UNKNOWNS);
}

/* A motion that is zero gets a row of the identity. */
static PetscErrorCode PrepareSweeps(Deflation *deflation)
{
  PetscScalar *diagonal;
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(deflation->energy, deflation->load));
  PetscCall(VecGetLocalSize(deflation->load, &count));
  PetscCall(VecGetArray(deflation->load, &diagonal));
  for (PetscInt n = 0; n < count; n++) diagonal[n] = diagonal[n] == 0;
  PetscCall(VecRestoreArray(deflation->load, &diagonal));
  PetscCall(MatSetOption(deflation->energy, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatDiagonalSet(deflation->energy, deflation->load, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareSolve(Deflation *deflation, const Motions *motions, PetscObject owner, Failure *failure)
{
  PetscInt total;
  MatInfo info;

  PetscFunctionBegin;
  PetscCall(MatTransposeMatMult(deflation->motions, deflation->forces, MAT_INITIAL_MATRIX, PETSC_DEFAULT,
                                &deflation->energy));
  PetscCall(MatProductClear(deflation->energy));
  PetscCall(MatCreateVecs(deflation->energy, &deflation->amplitudes, &deflation->load));
  PetscCall(MatGetSize(deflation->energy, &total, NULL));
  PetscCall(MatGetInfo(deflation->energy, MAT_GLOBAL_SUM, &info));
  if (IsTooLargeToFactor(&motions->system->facts, total, info.nz_used)) PetscFunctionReturn(PrepareSweeps(deflation));
  PetscCall(DirectCreate(
      &deflation->energy,
      (DirectRequest){.owner = owner, .block = motions->motions, .large = (PetscBool)(total > MOST_REPLICATED_MOTIONS)},
      &deflation->solver, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The amplitudes that cancel the load. */
static PetscErrorCode Solve(const Deflation *deflation)
{
  enum { SWEEPS = 2 };

  PetscFunctionBegin;
  PetscCall(VecScale(deflation->load, -1));
  PetscCall(deflation->solver ? DirectSolve(deflation->solver, PETSC_FALSE, deflation->load, deflation->amplitudes)
                              : MatSOR(deflation->energy, deflation->load, 1,
                                       (MatSORType)(SOR_LOCAL_SYMMETRIC_SWEEP | SOR_ZERO_INITIAL_GUESS), 0, 1, SWEEPS,
                                       deflation->amplitudes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Release(void *object)
{
  Deflation *deflation = object;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&deflation->motions));
  PetscCall(MatDestroy(&deflation->forces));
  PetscCall(DirectDestroy(&deflation->solver));
  PetscCall(MatDestroy(&deflation->energy));
  PetscCall(VecDestroy(&deflation->load));
  PetscCall(VecDestroy(&deflation->amplitudes));
  PetscCall(VecDestroy(&deflation->remainder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DeflationCreate(Arena *arena, Layout *layout, const System *system, Mat matrix, const Bodies *bodies,
                               PetscObject owner, Deflation *deflation, Failure *failure)
{
  Motions motions = {.layout = layout, .system = system, .found = bodies};
  Graph graph;

  PetscFunctionBegin;
  PetscCall(ArenaAdopt(arena, Release, deflation));
  PetscCall(MatCreateVecs(matrix, NULL, &deflation->remainder));
  PetscCall(GraphOpen(matrix, &graph));
  PetscErrorCode found = ArenaCreate(&motions.arena);

  if (!found) found = FindMotions(deflation, &graph, &motions);
  PetscCall(ArenaDestroy(&motions.arena));
  PetscCall(GraphClose(&graph));
  PetscCall(found);
  PetscCall(FindForces(deflation, matrix));
  if (bodies->tiled) PetscCall(SmoothMotions(deflation, matrix));
  PetscCall(PrepareSolve(deflation, &motions, owner, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DeflationBegin(const Deflation *deflation, Vec *b)
{
  PetscFunctionBegin;
  if (!deflation->motions) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMultTranspose(deflation->motions, *b, deflation->load));
  PetscCall(Solve(deflation));
  PetscCall(VecCopy(*b, deflation->remainder)); /* AIJPERM's product would ask to write to b */
  PetscCall(MatMultAdd(deflation->forces, deflation->amplitudes, deflation->remainder, deflation->remainder));
  *b = deflation->remainder;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DeflationEnd(const Deflation *deflation, Vec x)
{
  PetscFunctionBegin;
  if (!deflation->motions) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMultTransposeAdd(deflation->forces, x, deflation->load, deflation->load));
  PetscCall(Solve(deflation));
  PetscCall(MatMultAdd(deflation->motions, deflation->amplitudes, x, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
