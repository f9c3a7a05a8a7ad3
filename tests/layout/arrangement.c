#include "arrangement.h"

/* The natural number of each row of the arrangement. Every rank holds them all. */
typedef struct {
  PetscInt count, *natural;
  PetscInt first, end; /* this rank's */
} Rows;

static void PointOfRow(const Model *model, PetscInt row, int at[3])
{
  int point = (int)row / model->dof;

  for (int axis = 0; axis < 3; point /= model->size[axis++]) at[axis] = point % model->size[axis];
}

static void Shuffle(const Model *model, Rows *rows)
{
  uint64_t state = model->seed;

  for (PetscInt point = rows->count / model->dof - 1; point > 0; point--) {
    PetscInt *mine = rows->natural + point * model->dof;
    PetscInt *other = rows->natural + (PetscInt)Pick(&state, (int)point + 1) * model->dof;

    for (int unknown = 0; unknown < model->dof; unknown++) {
      const PetscInt kept = mine[unknown];

      mine[unknown] = other[unknown];
      other[unknown] = kept;
    }
  }
}

static PetscErrorCode OrderAsDMDA(const Model *model, Rows *rows)
{
  Vec vector;
  DM grid;
  AO order;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, model, &grid));
  PetscCall(DMDAGetAO(grid, &order));
  PetscCall(AOPetscToApplication(order, rows->count, rows->natural));
  PetscCall(DMCreateGlobalVector(grid, &vector));
  PetscCall(VecGetOwnershipRange(vector, &rows->first, &rows->end));
  PetscCall(VecDestroy(&vector));
  PetscCall(DMDestroy(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RemoveFixedPoints(const Model *model, Rows *rows)
{
  PetscInt kept = 0, first = 0, end = 0;

  for (PetscInt row = 0; row < rows->count; row++) {
    int at[3];

    PointOfRow(model, rows->natural[row], at);
    if (ModelIsFixed(model, at)) continue;
    rows->natural[kept++] = rows->natural[row];
    first += row < rows->first;
    end += row < rows->end;
  }
  *rows = (Rows){kept, rows->natural, first, end};
}

/* A point's unknowns stay on one rank. */
static PetscInt FirstRowOf(const Model *model, RowSplit split, PetscInt count, int rank, int ranks)
{
  const PetscInt points = count / model->dof;
  const double drift = split == SPLIT_AT_RANDOM ? Noise(model->seed, (int[3]){rank}) : 0;

  if (rank == ranks) return count;
  if (rank == 0 || split == SPLIT_ALL_ON_LAST) return 0;
  return model->dof * (PetscInt)((rank - fabs(drift)) * (double)points / ranks);
}

static PetscErrorCode ListRows(const Model *model, Arrangement arrangement, Rows *rows)
{
  const PetscInt points = (PetscInt)model->size[0] * model->size[1] * model->size[2];
  PetscMPIInt rank, ranks;

  PetscFunctionBeginUser;
  *rows = (Rows){.count = points * model->dof};
  PetscCall(PetscMalloc1((size_t)rows->count, &rows->natural));
  for (PetscInt row = 0; row < rows->count; row++)
    rows->natural[row] = arrangement.order == ORDER_FIELDS ? row % points * model->dof + row / points : row;
  if (arrangement.order == ORDER_SHUFFLED) Shuffle(model, rows);
  if (arrangement.order == ORDER_RANK_BOXES) PetscCall(OrderAsDMDA(model, rows));
  if (arrangement.removed) RemoveFixedPoints(model, rows);
  if (arrangement.order == ORDER_RANK_BOXES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  rows->first = FirstRowOf(model, arrangement.split, rows->count, rank, ranks);
  rows->end = FirstRowOf(model, arrangement.split, rows->count, rank + 1, ranks);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the entries that are not zero, as a program without a DM stores them. */
static PetscErrorCode CopyRows(Mat natural, const Rows *rows, Mat *A)
{
  const PetscInt own = rows->end - rows->first;
  PetscInt total, longest = 1, *arranged;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(natural, &total, NULL));
  PetscCall(MatSeqAIJGetMaxRowNonzeros(natural, &longest));
  PetscCall(PetscMalloc1((size_t)total, &arranged));
  for (PetscInt row = 0; row < total; row++) arranged[row] = -1;
  for (PetscInt row = 0; row < rows->count; row++) arranged[rows->natural[row]] = row;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, own, own, rows->count, rows->count, longest, NULL, longest, NULL, A));
  for (PetscInt row = rows->first; row < rows->end; row++) {
    const PetscScalar *values;
    const PetscInt *columns;
    PetscInt length;

    PetscCall(MatGetRow(natural, rows->natural[row], &length, &columns, &values));
    for (PetscInt e = 0; e < length; e++)
      if (values[e] != 0) PetscCall(MatSetValue(*A, row, arranged[columns[e]], values[e], INSERT_VALUES));
    PetscCall(MatRestoreRow(natural, rows->natural[row], &length, &columns, &values));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree(arranged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyVector(Vec natural, const Rows *rows, Vec vector)
{
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(VecGetArray(vector, &values));
  PetscCall(VecGetValues(natural, rows->end - rows->first, rows->natural + rows->first, values));
  PetscCall(VecRestoreArray(vector, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a grid that is stretched along every axis. */
static PetscErrorCode GiveCoordinates(const Model *model, const Rows *rows, PC pc)
{
  const PetscInt points = (rows->end - rows->first) / model->dof;
  PetscReal *coordinates;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1((size_t)(points * model->dim + 1), &coordinates));
  for (PetscInt point = 0; point < points; point++) {
    int at[3];

    PointOfRow(model, rows->natural[rows->first + point * model->dof], at);
    for (int axis = 0; axis < PetscMin(model->dim, 3); axis++)
      coordinates[point * model->dim + axis] = pow(at[axis] + 0.5, 1.3);
  }
  PetscCall(PCSetCoordinates(pc, model->dim, points, coordinates));
  PetscCall(PetscFree(coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrangementCreate(const Model *model, Arrangement arrangement, KSPType type, Fixture *fixture)
{
  Fixture natural;
  Rows rows;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_SELF, model, type, &natural));
  *fixture = (Fixture){.model = ModelCompleted(*model)};
  PetscCall(ListRows(&fixture->model, arrangement, &rows));
  PetscCall(CopyRows(natural.A, &rows, &fixture->A));
  PetscCall(MatCreateVecs(fixture->A, &fixture->solution, &fixture->b));
  PetscCall(CopyVector(natural.solution, &rows, fixture->solution));
  PetscCall(MatMult(fixture->A, fixture->solution, fixture->b));
  PetscCall(FixtureCreateSolver(fixture, type));
  if (arrangement.order == ORDER_SHUFFLED) PetscCall(GiveCoordinates(&fixture->model, &rows, fixture->pc));
  PetscCall(PetscFree(rows.natural));
  PetscCall(FixtureDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DescribeEvent(const char *name, PetscEventPerfInfo *info)
{
  PetscLogEvent event;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventRegister(name, PC_CLASSID, &event));
  PetscCall(PetscLogEventGetPerfInfo(PETSC_DETERMINE, event, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CountEvents(const char *name, int *count)
{
  PetscEventPerfInfo info;

  PetscFunctionBeginUser;
  PetscCall(DescribeEvent(name, &info));
  *count = info.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}
