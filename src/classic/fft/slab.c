#include "classic/fft/slab.h"

/* Where a box of points, in global coordinates, lies in an array. */
typedef struct {
  int low[3], high[3];
  ptrdiff_t stride[3];
  double *corner;
} Block;

static ptrdiff_t BlockPoints(const Block *block)
{
  return (ptrdiff_t)(block->high[0] - block->low[0]) * (block->high[1] - block->low[1]) *
         (block->high[2] - block->low[2]);
}

/* This rank's part of the grid, in the grid's order. */
static Block PackedBlock(const Slab *slab)
{
  Block block = {.stride = {1}, .corner = slab->packed};

  ExtentOwned(&slab->separable->extent, slab->grid, block.low, block.high);
  for (int axis = 1; axis < 3; axis++)
    block.stride[axis] = block.stride[axis - 1] * (block.high[axis - 1] - block.low[axis - 1]);
  return block;
}

static Block LayersBlock(const Slab *slab, int first, int end)
{
  const Extent *extent = &slab->separable->extent;
  const ptrdiff_t stride[3] = {1, slab->row, slab->size};
  Block block = {.corner = SlabLayer(slab, first)};

  for (int a = 0; a < 3; a++) {
    const int axis = slab->separable->axis[a];

    block.low[axis] = extent->low[axis] + (a == 2 ? first : 0);
    block.high[axis] = extent->low[axis] + (a == 2 ? end : extent->count[axis]);
    block.stride[axis] = stride[a];
  }
  return block;
}

static void CopyBlock(const Slab *slab, Copy copy, Field *field, int component, Block block)
{
  const Grid *grid = slab->grid;
  const int x = block.low[0], count = block.high[0] - x;

  if (copy == TO_FIELD && slab->separable->averaged) copy = TO_ACTIVE_POINTS;
  for (int z = block.low[2]; z < block.high[2]; z++)
    for (int y = block.low[1]; y < block.high[1]; y++) {
      const int j = y - grid->start[1], k = z - grid->start[2];
      const double *weight = (double *)slab->separable->weight->line[GridLineNumber(grid, j, k)] + x - grid->start[0];
      double *first = (double *)field->values + FieldIndex(field, component, x, j, k);
      double *second = (double *)field->values + FieldIndex(field, component, x + 1, j, k);
      double *line = block.corner + (y - block.low[1]) * block.stride[1] + (z - block.low[2]) * block.stride[2];

      slab->kernels->copy_line(copy, count, weight, first, second, line, block.stride[0]);
    }
}

static PetscErrorCode DestroyStarForest(void *object)
{
  return PetscSFDestroy(&((Slab *)object)->from_grid);
}

/* The leaves are this rank's points of the grid; the roots are their places in the slabs. */
static PetscErrorCode ConnectToGrid(Arena *arena, Slab *slab)
{
  const int *axis = slab->separable->axis, *corner = slab->separable->extent.low;
  const Block block = PackedBlock(slab);
  PetscSFNode *roots;
  PetscInt leaves = 0;
  int point[3];

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, BlockPoints(&block), &slab->packed));
  PetscCall(ArenaAdopt(arena, DestroyStarForest, slab));
  PetscCall(PetscSFCreate(slab->grid->comm, &slab->from_grid));
  PetscCall(PetscMalloc1((size_t)BlockPoints(&block), &roots));
  for (point[2] = block.low[2]; point[2] < block.high[2]; point[2]++)
    for (point[1] = block.low[1]; point[1] < block.high[1]; point[1]++)
      for (point[0] = block.low[0]; point[0] < block.high[0]; point[0]++, leaves++) {
        const int layer = point[axis[2]] - corner[axis[2]];
        const PetscMPIInt owner = SlabOwner(slab, layer);

        roots[leaves].rank = owner;
        roots[leaves].index =
            (PetscInt)((layer - slab->cut[owner]) * slab->size + (point[axis[1]] - corner[axis[1]]) * slab->row +
                       point[axis[0]] - corner[axis[0]]);
      }
  PetscCall(PetscSFSetGraph(slab->from_grid, (PetscInt)((slab->end - slab->first) * slab->size), leaves, NULL,
                            PETSC_OWN_POINTER, roots, PETSC_OWN_POINTER));
  PetscCall(PetscSFSetUp(slab->from_grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An odd number of vectors, so that the same place in successive rows does not compete for one set of the cache. */
static ptrdiff_t Padded(int count)
{
  return count == 1 ? 1 : (ptrdiff_t)((count + LANES - 1) / LANES | 1) * LANES;
}

PetscErrorCode SlabCreate(Arena *arena, const Operator *op, const Separable *separable, Slab *slab)
{
  const Grid *grid = op->grid;
  const int across = separable->axis[2], layers = separable->layers;

  PetscFunctionBegin;
  *slab = (Slab){
      .separable = separable, .grid = grid, .kernels = op->kernels->classic, .row = Padded(separable->modal[0].count)};
  slab->size = slab->row * separable->modal[1].count;
  PetscCallMPI(MPI_Comm_rank(grid->comm, &slab->rank));
  PetscCallMPI(MPI_Comm_size(grid->comm, &slab->ranks));
  const PetscBool aligned = (PetscBool)(grid->partition[across].parts == slab->ranks);

  PetscCall(ArenaNew(arena, slab->ranks + 1, &slab->cut));
  for (int rank = 0; rank <= slab->ranks; rank++)
    slab->cut[rank] =
        aligned ? PetscClipInterval(grid->partition[across].cut[rank] - separable->extent.low[across], 0, layers)
                : (int)((PetscInt64)layers * rank / slab->ranks);
  slab->first = (int)slab->cut[slab->rank];
  slab->end = (int)slab->cut[slab->rank + 1];
  PetscCall(
      ArenaGetUninitialized(arena, (size_t)((slab->end - slab->first) * slab->size) * sizeof(double), &slab->values));
  if (!aligned) PetscCall(ConnectToGrid(arena, slab));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlabBeginImport(const Slab *slab, Field *field, int component)
{
  PetscFunctionBegin;
  if (!slab->from_grid) PetscFunctionReturn(PETSC_SUCCESS);
  CopyBlock(slab, FROM_FIELD, field, component, PackedBlock(slab));
  PetscCall(PetscSFReduceBegin(slab->from_grid, MPI_DOUBLE, slab->packed, slab->values, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(slab->from_grid, MPI_DOUBLE, slab->packed, slab->values, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SlabImport(const Slab *slab, Field *field, int component, int first, int end)
{
  if (!slab->from_grid) CopyBlock(slab, FROM_FIELD, field, component, LayersBlock(slab, first, end));
  for (double *row = SlabLayer(slab, first); row < SlabLayer(slab, end); row += slab->row)
    for (ptrdiff_t i = slab->separable->modal[0].count; i < slab->row; i++) row[i] = 0;
}

void SlabExport(const Slab *slab, Field *field, int component, int first, int end)
{
  if (!slab->from_grid) CopyBlock(slab, TO_FIELD, field, component, LayersBlock(slab, first, end));
}

PetscErrorCode SlabEndExport(const Slab *slab, Field *field, int component)
{
  PetscFunctionBegin;
  if (!slab->from_grid) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFBcastBegin(slab->from_grid, MPI_DOUBLE, slab->values, slab->packed, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(slab->from_grid, MPI_DOUBLE, slab->values, slab->packed, MPI_REPLACE));
  CopyBlock(slab, TO_FIELD, field, component, PackedBlock(slab));
  PetscFunctionReturn(PETSC_SUCCESS);
}
