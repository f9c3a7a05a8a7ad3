/* Along a grid line each row has the columns of the one before, moved on by one. So a product needs only the columns of
   a line's first row, and streams nothing but the values. It keeps no value of its own, and so cannot go stale. */
#include "petsc/assembly/attachment.h"

#include "base/inline.h"

static const char CONTEXT_NAME[] = "TerraceProduct";

/* Shorter runs gain nothing. */
enum { LEAST_MEAN_RUN = 3 };

typedef struct {
  Block block;
  PetscInt runs, *first_row; /* of each run, and then the number of rows */
} Product;

static PetscErrorCode (*usual_product)(Mat, Vec, Vec);

INLINE void MultiplyRun(PetscInt length, PetscInt rows, const PetscInt *restrict columns,
                        const PetscScalar *restrict values, const PetscScalar *restrict x, PetscScalar *restrict y)
{
  for (PetscInt row = 0; row < rows; row++, values += length) {
    PetscScalar sum = 0;

    __builtin_prefetch(values + 512);
#pragma GCC unroll 9
    for (PetscInt e = 0; e < length; e++) sum += values[e] * x[columns[e] + row];
    y[row] = sum;
  }
}

static void MultiplyRuns(const Product *product, const PetscScalar x[], PetscScalar y[])
{
  const Block *block = &product->block;

  for (const PetscInt *row = product->first_row; row < product->first_row + product->runs; row++) {
    const PetscInt start = block->start[row[0]], length = block->start[row[0] + 1] - start;

#define UNROLLED(known)                                                                                                \
  case known:                                                                                                          \
    MultiplyRun(known, row[1] - row[0], block->columns + start, block->values + start, x, y + row[0]);                 \
    break
    switch (length) {
      UNROLLED(5);
      UNROLLED(7);
      UNROLLED(9);
      UNROLLED(27);
    default:
      MultiplyRun(length, row[1] - row[0], block->columns + start, block->values + start, x, y + row[0]);
    }
  }
}

static PetscErrorCode Multiply(Mat matrix, Vec x, Vec y)
{
  const PetscScalar *input;
  PetscScalar *output;
  Product *product;

  PetscFunctionBegin;
  PetscCall(ContextFind(matrix, CONTEXT_NAME, &product));
  if (!product || !BlockHolds(&product->block, matrix)) PetscFunctionReturn(usual_product(matrix, x, y));
  PetscCall(VecGetArrayRead(x, &input));
  PetscCall(VecGetArrayWrite(y, &output));
  MultiplyRuns(product, input, output);
  PetscCall(VecRestoreArrayWrite(y, &output));
  PetscCall(VecRestoreArrayRead(x, &input));
  PetscCall(PetscLogFlops(2.0 * (double)product->block.start[matrix->rmap->n] - (double)matrix->rmap->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool ContinuesRun(const Block *block, PetscInt row)
{
  const PetscInt *start = block->start + row, length = start[1] - start[0];
  PetscInt differs = 0;

  if (!row || start[0] - start[-1] != length) return false;
  for (PetscInt e = start[0]; e < start[1]; e++) differs |= block->columns[e] - block->columns[e - length] - 1;
  return !differs;
}

static PetscErrorCode Destroy(TerraceDestroyArgument argument)
{
  Product *product = TerraceDestroyContext(argument);

  PetscFunctionBegin;
  PetscCall(PetscFree(product->first_row));
  PetscCall(PetscFree(product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProductAttach(Mat matrix)
{
  Product *product;
  Mat own;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonalBlock(matrix, &own));
  const PetscInt rows = own->rmap->n, most_runs = rows / LEAST_MEAN_RUN;
  PetscInt row = 0;

  PetscCall(PetscNew(&product));
  PetscCall(ContextAttach(own, CONTEXT_NAME, product, Destroy));
  PetscCall(BlockTake(own, &product->block));
  PetscCall(PetscMalloc1((size_t)most_runs + 1, &product->first_row));
  for (; row < rows && product->runs < most_runs; row++)
    if (!ContinuesRun(&product->block, row)) product->first_row[product->runs++] = row;
  if (!rows || row < rows) PetscFunctionReturn(PetscObjectCompose((PetscObject)own, CONTEXT_NAME, NULL));
  product->first_row[product->runs] = rows;
  PetscCall(PetscRealloc(((size_t)product->runs + 1) * sizeof(PetscInt), &product->first_row));
  usual_product = own->ops->mult;
  own->ops->mult = Multiply;
  PetscFunctionReturn(PETSC_SUCCESS);
}
