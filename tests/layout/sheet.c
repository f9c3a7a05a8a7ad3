#include "sheet.h"

enum { THICKNESS = 3 };

static int LowestLayer(const Sheet *sheet, int x, int y)
{
  return (int)(0.25 * sheet->size * (2 + sin(4.0 * x / sheet->size) * cos(3.0 * y / sheet->size)) + 0.4 * (x - y));
}

/* The rows are in natural order, in a box that is three times as high as it is wide. */
typedef struct {
  PetscInt count, *row; /* [y][x][layer of the sheet] */
  int (*at)[3];
} Rows;

static PetscInt *RowAt(const Sheet *sheet, const Rows *rows, const int at[3])
{
  if (PetscMin(at[0], at[1]) < 0 || PetscMax(at[0], at[1]) >= sheet->size) return NULL;
  const int layer = at[2] - LowestLayer(sheet, at[0], at[1]);

  return layer < 0 || layer >= THICKNESS ? NULL : &rows->row[(at[1] * sheet->size + at[0]) * THICKNESS + layer];
}

static PetscErrorCode ListRows(const Sheet *sheet, Rows *rows)
{
  const size_t count = (size_t)sheet->size * (size_t)sheet->size * THICKNESS;

  PetscFunctionBeginUser;
  rows->count = 0;
  PetscCall(PetscMalloc2(count, &rows->row, count, &rows->at));
  for (int z = -sheet->size; z < 2 * sheet->size; z++)
    for (int y = 0; y < sheet->size; y++)
      for (int x = 0; x < sheet->size; x++) {
        PetscInt *row = RowAt(sheet, rows, (int[3]){x, y, z});

        if (!row) continue;
        memcpy(rows->at[rows->count], (int[3]){x, y, z}, sizeof rows->at[0]);
        *row = rows->count++;
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleRow(const Sheet *sheet, const Rows *rows, PetscInt row, Mat A)
{
  const int *at = rows->at[row];
  double diagonal = !sheet->floats && at[0] == 0 ? 2 : 0;

  PetscFunctionBeginUser;
  for (int side = 0; side < 6; side++) {
    int next[3] = {at[0], at[1], at[2]};

    next[side / 2] += side % 2 ? 1 : -1;
    const PetscInt *column = RowAt(sheet, rows, next);
    const double coupling = 1 + (side == 0 ? sheet->wind : 0);

    if (!column) continue;
    diagonal += coupling;
    PetscCall(MatSetValue(A, row, *column, -sheet->sign * coupling, INSERT_VALUES));
  }
  PetscCall(MatSetValue(A, row, row, sheet->sign * diagonal, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateSheet(Sheet sheet, KSPType type, Fixture *fixture)
{
  PetscInt first, end;
  Rows rows;

  PetscFunctionBeginUser;
  *fixture = (Fixture){0};
  PetscCall(ListRows(&sheet, &rows));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows.count, rows.count, 7, NULL, 6, NULL,
                         &fixture->A));
  PetscCall(MatGetOwnershipRange(fixture->A, &first, &end));
  PetscCall(MatCreateVecs(fixture->A, &fixture->solution, &fixture->b));
  for (PetscInt row = first; row < end; row++) {
    PetscCall(AssembleRow(&sheet, &rows, row, fixture->A));
    PetscCall(VecSetValue(fixture->solution, row, Noise(1, rows.at[row]) + sin(0.05 * rows.at[row][0]), INSERT_VALUES));
  }
  PetscCall(PetscFree2(rows.row, rows.at));
  PetscCall(MatAssemblyBegin(fixture->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(fixture->A, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(fixture->solution));
  PetscCall(VecAssemblyEnd(fixture->solution));
  PetscCall(MatMult(fixture->A, fixture->solution, fixture->b));
  PetscCall(FixtureCreateSolver(fixture, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}
