/* Turns a probe's measurements into rows. */
#include "nonlinear/jacobian/probe.h"

void ProbeReadCoupling(const void *context, int j, int k, int pair, int neighbour, PetscScalar *line)
{
  const Probe *probe = context;
  const Grid *grid = probe->grid;
  const int dof = probe->source.dof, column = pair % dof, colours = probe->colouring.colours;
  const int offset = probe->offset[neighbour], *code_x = probe->colouring.code[0] + OffsetAlong(offset, 0);
  const int code_y = probe->colouring.code[1][j + OffsetAlong(offset, 1)];
  const int code_z = probe->colouring.code[2][k + OffsetAlong(offset, 2)];
  const int shift = (code_y + code_z) % colours;
  const ptrdiff_t rows = GridOwnedPoints(grid) * dof;
  const Derivative *first = probe->couplings + column * colours * rows + GridVectorLine(grid, j, k) * dof + pair / dof;
  const PetscReal unit = probe->unit[column];

  for (int i = 0; i < grid->count[0]; i++) {
    const int colour = code_x[i] + shift - (code_x[i] + shift >= colours ? colours : 0);

    line[i] = code_x[i] < 0 || code_y < 0 || code_z < 0 ? 0 : unit * first[colour * rows + i * dof];
  }
}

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

PetscErrorCode ProbeFill(RowSource *source, int j, int k, RawLine *raw, ptrdiff_t *earlier)
{
  const Probe *probe = source->context;
  const Grid *grid = probe->grid;
  const int dof = source->dof, count = grid->count[0];
  ProbeLine *own = ProbeLineAt(probe, j, k), *first = ProbeLineAt(probe, own->j, own->k);
  PetscScalar *restrict coupling = probe->line[0], *restrict centre = probe->line[1];

  PetscFunctionBegin;
  if (earlier && first != own && first->layout == raw->layout) {
    *earlier = GridLineNumber(raw->grid, own->j, own->k);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (earlier) own->layout = raw->layout;
  RawLineZero(raw);
  for (int pair = 0; pair < dof * dof; pair++) {
    const int row = pair / dof, column = pair % dof;
    const Derivative *sums =
        probe->sums + (column * GridOwnedPoints(grid) + GridVectorLine(grid, own->j, own->k)) * dof + row;
    const PetscReal unit = probe->unit[column];

    for (int i = 0; i < count; i++) centre[i] = unit * sums[i * dof];
    for (int neighbour = 0; neighbour < probe->neighbours; neighbour++) {
      if (probe->stencil.uniform)
        ReadConstantStencil(&probe->stencil, j, k, pair, neighbour, coupling);
      else
        ProbeReadCoupling(probe, j, k, pair, neighbour, coupling);
      for (int i = 0; i < count; i++) centre[i] -= coupling[i];
      Deliver(source, raw, pair, probe->offset[neighbour], coupling);
    }
    Deliver(source, raw, pair, CENTRE, centre);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
