/* Turns a probe's measurements into rows. */
#include "nonlinear/jacobian/probe.h"

static void ReadConstantStencil(const ConstantStencil *stencil, int j, int k, int pair, int neighbour,
                                PetscScalar *line)
{
  const Grid *grid = stencil->grid;
  const int count = grid->count[0];
  const PetscScalar *zones = stencil->value + ConstantStencilIndex(stencil, j, k, pair, neighbour);
  const PetscScalar inside = zones[WallZone(grid, 0, count / 2)];

  for (int i = 0; i < count; i++) line[i] = inside;
  for (int i = 0; i < PetscMin(count, WALL_LAYERS); i++) {
    line[i] = zones[WallZone(grid, 0, i)];
    line[count - 1 - i] = zones[WallZone(grid, 0, count - 1 - i)];
  }
}

void ProbeReadCoupling(const Probe *probe, int j, int k, int pair, int neighbour, PetscScalar *line)
{
  const Grid *grid = probe->grid;
  const int dof = probe->source.dof, column = pair % dof, colours = probe->colouring.colours;
  const int offset = probe->offset[neighbour], *code_x = probe->colouring.code[0] + OffsetAlong(offset, 0);
  const int code_y = probe->colouring.code[1][j + OffsetAlong(offset, 1)];
  const int code_z = probe->colouring.code[2][k + OffsetAlong(offset, 2)];
  const int shift = (code_y + code_z) % colours;
  const ptrdiff_t rows = GridOwnedPoints(grid) * dof;
  const Derivative *first = probe->couplings + column * colours * rows + GridVectorLine(grid, j, k) * dof + pair / dof;
  const PetscReal unit = probe->unit[column];

  if (probe->measured < colours) ReadConstantStencil(&probe->stencil, j, k, pair, neighbour, line);
  for (int i = 0; i < grid->count[0]; i++) {
    const int colour = code_x[i] + shift - (code_x[i] + shift >= colours ? colours : 0);

    if (code_x[i] < 0 || code_y < 0 || code_z < 0)
      line[i] = 0;
    else if (colour < probe->measured)
      line[i] = unit * first[colour * rows + i * dof];
  }
}

/* The first local layer along an axis that is in the same zone as this one, and has the same colours around it. */
static int FirstLikeLayer(const Probe *probe, int axis, int layer)
{
  const int *code = probe->colouring.code[axis];
  int first = layer % probe->colouring.colours;

  while (WallZone(probe->grid, axis, first) != WallZone(probe->grid, axis, layer) ||
         memcmp(code + first - 1, code + layer - 1, 3 * sizeof *code) != 0)
    first += probe->colouring.colours;
  return first;
}

/* The entry of a point's own colour is its diagonal, which may differ. */
PetscBool ProbeRepeatsCouplings(const Probe *probe, int j, int k)
{
  const Grid *grid = probe->grid;
  const int *code = probe->colouring.code[0];
  const ptrdiff_t line = GridVectorLine(grid, j, k),
                  first = GridVectorLine(grid, FirstLikeLayer(probe, 1, j), FirstLikeLayer(probe, 2, k));
  int differs = line == first || probe->source.dof > 1 || PetscDefined(USE_COMPLEX);

  for (int colour = 0; colour < probe->measured && !differs; colour++) {
    const float *values = (const float *)probe->couplings + colour * GridOwnedPoints(grid);
    const int own = ProbeCodeAlongX(&probe->colouring, colour, j, k);

    for (int i = 0, count = grid->count[0]; i < count; i++)
      differs |= (code[i] != own) & (fabsf(values[line + i] - values[first + i]) >
                                     (float)CONSTANT_STENCIL_TOLERANCE * fabsf(values[first + i]));
  }
  return (PetscBool)!differs;
}

static PetscBool IsZero(const PetscScalar *line, int count)
{
  for (int i = 0; i < count; i++)
    if (line[i] != 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Puts a line of entries in its array, or asks for one. */
static void Deliver(RowSource *source, RawLine *raw, int pair, int offset, const PetscScalar *line)
{
  const Grid *grid = raw->grid;
  const int count = grid->count[0];
  PetscScalar *array = RawLineArray(raw, pair / source->dof, pair % source->dof, offset);

  if (!array) {
    if (!IsZero(line, count)) source->shape[pair] = ShapeWith(source->shape[pair], offset);
    return;
  }
  for (int first = 0; first < 2; first++) {
    PetscScalar *half = array + GridLane(grid, grid->start[0] + first);

    for (int slot = 0; slot < (count + 1 - first) / 2; slot++) half[slot] = line[first + 2 * slot];
  }
}

/* Gives the entries at the nth of the probe's offsets, which must be read in order: the centre's start from the row
   sums, and each neighbour's are taken from them. */
static const PetscScalar *ReadEntries(const Probe *probe, int j, int k, int pair, int n)
{
  const Grid *grid = probe->grid;
  const int dof = probe->source.dof, count = grid->count[0];
  const ProbeLine *own = ProbeLineAt(probe, j, k);
  PetscScalar *restrict coupling = probe->line[0], *restrict centre = probe->line[1];

  if (n == 0) {
    const Derivative *sums =
        probe->sums + (pair % dof * GridOwnedPoints(grid) + GridVectorLine(grid, own->j, own->k)) * dof + pair / dof;
    const PetscReal unit = probe->unit[pair % dof];

    for (int i = 0; i < count; i++) centre[i] = unit * sums[i * dof];
  }
  if (n == probe->neighbours) return centre;
  if (probe->stencil.uniform)
    ReadConstantStencil(&probe->stencil, j, k, pair, n, coupling);
  else
    ProbeReadCoupling(probe, j, k, pair, n, coupling);
  for (int i = 0; i < count; i++) centre[i] -= coupling[i];
  return coupling;
}

PetscErrorCode ProbeFill(RowSource *source, int j, int k, RawLine *raw, ptrdiff_t *earlier)
{
  const Probe *probe = source->context;
  ProbeLine *own = ProbeLineAt(probe, j, k), *first = ProbeLineAt(probe, own->j, own->k);

  PetscFunctionBegin;
  if (earlier && first != own && first->layout == raw->layout) {
    *earlier = GridLineNumber(raw->grid, own->j, own->k);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (earlier) own->layout = raw->layout;
  RawLineZero(raw);
  for (int pair = 0; pair < source->dof * source->dof; pair++)
    for (int n = 0; n <= probe->neighbours; n++)
      Deliver(source, raw, pair, probe->offset[n], ReadEntries(probe, j, k, pair, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEntries(const Probe *probe, int j, int k, int pair, int n, Mat matrix)
{
  const Grid *grid = probe->grid;
  const PetscScalar *line = ReadEntries(probe, j, k, pair, n);
  const int offset = probe->offset[n];

  PetscFunctionBegin;
  for (int i = 0; i < grid->count[0]; i++) {
    const MatStencil row = {grid->start[2] + k, grid->start[1] + j, grid->start[0] + i, pair / probe->source.dof};
    const MatStencil column = {row.k + OffsetAlong(offset, 2), row.j + OffsetAlong(offset, 1),
                               row.i + OffsetAlong(offset, 0), pair % probe->source.dof};

    if (line[i] != 0) PetscCall(MatSetValuesStencil(matrix, 1, &row, 1, &column, &line[i], ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* DMCreateMatrix() would follow the program's choices of type and fill. */
PetscErrorCode ProbeAssemble(const Probe *probe, DM dm, Mat *matrix)
{
  const Grid *grid = probe->grid;
  const PetscInt dof = probe->source.dof, rows = (PetscInt)GridOwnedPoints(grid) * dof,
                 width = (probe->neighbours + 1) * dof;
  ISLocalToGlobalMapping numbering;
  DMDALocalInfo info;

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(grid->comm, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, width, NULL, width, NULL, matrix));
  PetscCall(MatSetBlockSize(*matrix, dof));
  PetscCall(DMGetLocalToGlobalMapping(dm, &numbering));
  PetscCall(MatSetLocalToGlobalMapping(*matrix, numbering, numbering));
  PetscCall(DMDAGetLocalInfo(dm, &info));
  PetscCall(MatSetStencil(*matrix, info.dim, (PetscInt[]){info.gxm, info.gym, info.gzm},
                          (PetscInt[]){info.gxs, info.gys, info.gzs}, dof));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++)
      for (int pair = 0; pair < probe->source.dof * probe->source.dof; pair++)
        for (int n = 0; n <= probe->neighbours; n++) PetscCall(AddEntries(probe, j, k, pair, n, *matrix));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
