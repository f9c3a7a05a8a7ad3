#include "layout/layout.h"

#include <petscdmstag.h>
#include "layout/boxes.h"
#include "layout/dmda.h"
#include "layout/walk/walk.h"

/* One attempt to find a layout. scratch is recycled for each type. */
typedef struct {
  Layout *layout;
  Graph graph;
  Arena *scratch;
  PetscInt excess_dof; /* of a grid that was passed over for having more than MOST_DOF_A_POINT */
} Search;

struct LayoutType {
  const char *source; /* NULL where there is no grid */
  /* Collective. Offers placements to Try(), until the layout has an embedding. */
  PetscErrorCode (*find)(Search *search);
};

static void Forget(Layout *layout)
{
  layout->type = NULL;
  layout->embedding = NULL;
}

/* Sparse levels are the faster on a large grid that is mostly empty, but take only real scalars. */
static bool IsTooEmpty(const Search *search, const Placement *placement)
{
  const bool scalar = placement->dof == 1 && !PetscDefined(USE_COMPLEX);

  return SizePoints(placement->size) * placement->dof >
         (scalar ? MOST_SLOTS_A_SCALAR_ROW : MOST_SLOTS_A_ROW) * (double)search->graph.total + FEW_SLOTS;
}

static PetscErrorCode Try(Search *search, Placement *placement)
{
  Layout *layout = search->layout;

  PetscFunctionBegin;
  if (placement->dof > MOST_DOF_A_POINT) search->excess_dof = placement->dof;
  if (!placement->key || IsTooEmpty(search, placement)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArenaRecycle(layout->arena));
  PetscCall(EmbeddingCreate(layout->arena, search->scratch, &search->graph, placement, &layout->embedding));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindGiven(Search *search)
{
  GivenGrid *given = &search->layout->given;
  const PetscInt *size = given->size;
  Placement placement;

  PetscFunctionBegin;
  if (!given->dim) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GivenGridPlace(search->scratch, &search->graph, given, &placement));
  PetscCheck(placement.dof <= MOST_DOF_A_POINT, search->graph.comm, PETSC_ERR_ARG_SIZ,
             "A matrix of %" PetscInt_FMT " rows on a grid of %" PetscInt_FMT " x %" PetscInt_FMT " x %" PetscInt_FMT
             " points has %d degrees of freedom per point, and Terrace takes at most %d. Give -pc_terrace_grid a size "
             "for every axis, as in nx,ny,nz, or leave it out",
             search->graph.total, size[0], size[1], size[2], placement.dof, MOST_DOF_A_POINT);
  PetscCheck(placement.key, search->graph.comm, PETSC_ERR_ARG_SIZ,
             "A matrix of %" PetscInt_FMT " rows does not fit a grid of %" PetscInt_FMT " x %" PetscInt_FMT
             " x %" PetscInt_FMT
             " points. Give -pc_terrace_grid the sizes of the grid that has a row for every unknown, or leave it out",
             search->graph.total, size[0], size[1], size[2]);
  PetscCall(Try(search, &placement));
  PetscCheck(search->layout->embedding, search->graph.comm, PETSC_ERR_ARG_INCOMP,
             "On a grid of %" PetscInt_FMT " x %" PetscInt_FMT " x %" PetscInt_FMT
             " points the matrix couples points %d"
             " apart. Check that -pc_terrace_grid lists the fastest-varying axis first, that "
             "-pc_terrace_grid_periodic marks the axes that wrap round, and that the degrees of freedom of a point are "
             "adjacent",
             size[0], size[1], size[2], placement.reach);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindOnDMStag(Search *search)
{
  PetscFunctionBegin;
  for (int c = 0; c < 3 && !search->layout->embedding; c++) {
    PetscBool is_dmstag = PETSC_FALSE;
    Placement placement;

    if (search->layout->candidates[c])
      PetscCall(PetscObjectTypeCompare((PetscObject)search->layout->candidates[c], DMSTAG, &is_dmstag));
    if (!is_dmstag) continue;
    PetscCall(DMStagPlace(search->scratch, &search->graph, search->layout->candidates[c], &placement));
    PetscCall(Try(search, &placement));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindBoxes(Search *search, PetscBool plain)
{
  BoxGuess guesses[MOST_GUESSES];
  Sample sample;
  int count;

  PetscFunctionBegin;
  PetscCall(SampleTake(search->scratch, &search->graph, &sample));
  PetscCall(BoxesGuess(search->scratch, &search->graph, &sample, plain, guesses, &count));
  for (int g = 0; g < count && !search->layout->embedding; g++) {
    Placement placement = {.may_wrap = ALL_AXES,
                           .most_reach = plain && guesses[g].dof > search->graph.block_size ? 1 : MOST_REACH};

    PetscCall(BoxesPlace(search->scratch, &search->graph, &guesses[g], &placement));
    PetscCall(Try(search, &placement));
    ArenaPut(search->scratch, placement.key);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindPlainBoxes(Search *search)
{
  return FindBoxes(search, PETSC_TRUE);
}

static PetscErrorCode FindOtherBoxes(Search *search)
{
  return FindBoxes(search, PETSC_FALSE);
}

/* Only pieces carry a remainder, and they take a real scalar diffusion. */
static PetscErrorCode FindBoxAndRemainder(Search *search)
{
  Placement placement = {.most_reach = 1};
  BoxGuess guess;
  Sample sample;

  PetscFunctionBegin;
  if (PetscDefined(USE_COMPLEX) || search->graph.block_size > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SampleTake(search->scratch, &search->graph, &sample));
  if (sample.only_diffuses) placement.stencil = BoxFromStrides(&search->graph, &sample, &guess);
  if (!placement.stencil) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BoxesPlace(search->scratch, &search->graph, &guess, &placement));
  PetscCall(Try(search, &placement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Coordinates may have been rounded in double precision, by sums over a cell's corners, or to single precision. */
static PetscErrorCode FindByCoordinates(Search *search)
{
  static const double tolerances[] = {1e-13, 1e-10, 1e-6};
  Layout *layout = search->layout;
  Placement placement;

  PetscFunctionBegin;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(tolerances) && layout->coordinates.dim && !layout->embedding; t++) {
    PetscCall(CoordinatesPlace(search->scratch, &search->graph, &layout->coordinates, tolerances[t], &placement));
    PetscCall(Try(search, &placement));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeFromWalk(void *context, Placement *placement, bool *taken)
{
  Search *search = context;

  PetscFunctionBegin;
  PetscCall(Try(search, placement));
  *taken = search->layout->embedding != NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindByWalking(Search *search)
{
  return WalkSearch(search->scratch, &search->graph, false, TakeFromWalk, search);
}

/* A DM stores zeros over its whole stencil, which may be wider than any that the walk knows. */
static PetscErrorCode FindByWalkingNonzeros(Search *search)
{
  bool stores_zeros;

  PetscFunctionBegin;
  PetscCall(GraphStoresZeros(&search->graph, &stores_zeros));
  if (stores_zeros) PetscCall(WalkSearch(search->scratch, &search->graph, true, TakeFromWalk, search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows stay as they are. A grid with too many unknowns a point is the program's own, and is refused by name. */
static PetscErrorCode TakeNoGrid(Search *search)
{
  Layout *layout = search->layout;

  PetscFunctionBegin;
  if (search->excess_dof) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArenaRecycle(layout->arena));
  PetscCall(ArenaNew(layout->arena, 1, &layout->embedding));
  layout->embedding->in_place = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the order in which they are tried. A DMDA comes after the first, and needs no search. */
static const LayoutType ON_DMDA = {"the DMDA", NULL};
static const LayoutType TYPES[] = {
    {"the sizes given", FindGiven},
    {"the DMStag", FindOnDMStag},
    {"the sparsity", FindPlainBoxes},
    {"the coordinates", FindByCoordinates},
    {"the sparsity", FindByWalking},
    {"the sparsity", FindByWalkingNonzeros},
    {"the sparsity", FindOtherBoxes},
    {"the sparsity", FindBoxAndRemainder},
    {NULL, TakeNoGrid},
};

/* Rows that are in place with a compact stencil are held against their grid whenever they are read. Any other embedding
   has something for each row or entry, or would fold the entries of a new pattern without a word. */
static PetscBool RestsOnPattern(const Layout *layout)
{
  return (PetscBool)(LayoutReorders(layout) || LayoutIsSparse(layout) || layout->embedding->reach > 1);
}

static PetscErrorCode TryTypes(Search *search)
{
  Layout *layout = search->layout;

  PetscFunctionBegin;
  PetscCheck(search->graph.total, search->graph.comm, PETSC_ERR_ARG_SIZ, "The matrix has no rows");
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(TYPES) && !layout->embedding; t++) {
    PetscCall(ArenaRecycle(search->scratch));
    PetscCall(TYPES[t].find(search));
    if (layout->embedding) layout->type = &TYPES[t];
  }
  if (layout->embedding && RestsOnPattern(layout)) layout->matrix.fingerprint = GraphFingerprint(&search->graph);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchFor(Search *search, Mat matrix)
{
  static PetscLogEvent event;
  Layout *layout = search->layout;

  PetscFunctionBegin;
  Forget(layout);
  layout->assumed = PETSC_FALSE;
  PetscCall(PetscLogEventRegister("TerraceLayout", PC_CLASSID, &event));
  if (!layout->arena) PetscCall(ArenaCreate(&layout->arena));
  PetscCall(GraphOpen(matrix, &search->graph));
  PetscCall(GraphConnect(&search->graph));
  PetscCall(ArenaCreate(&search->scratch));
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  const PetscErrorCode tried = TryTypes(search);

  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  PetscCall(ArenaDestroy(&search->scratch));
  PetscCall(GraphClose(&search->graph));
  PetscCall(tried);
  if (!layout->embedding) PetscCall(ArenaRecycle(layout->arena));
  PetscCall(ArenaTrim(layout->arena, PETSC_TRUE));
  if (!layout->embedding) PetscFunctionReturn(PETSC_SUCCESS);
  layout->rows = (GridMatrix){matrix, layout->embedding->shape, layout->embedding->dof, layout->embedding->reach};
  PetscCall(PetscObjectGetId((PetscObject)matrix, &layout->matrix.id));
  PetscCall(MatGetNonzeroState(matrix, &layout->matrix.nonzero_state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. PETSc's nonzero state misses a new preallocation, and the pattern of a dense matrix's copy changes with
   its values, so it is trusted only where a stale layout would be noticed. */
static PetscErrorCode StillHolds(const Layout *layout, Mat matrix, PetscBool *holds)
{
  PetscObjectState nonzero_state;
  PetscObjectId id;
  Graph graph;
  int same;

  PetscFunctionBegin;
  *holds = PETSC_FALSE;
  PetscCall(PetscObjectGetId((PetscObject)matrix, &id));
  if (!layout->embedding || layout->given.changed || id != layout->matrix.id) PetscFunctionReturn(PETSC_SUCCESS);
  if (RestsOnPattern(layout)) {
    PetscCall(GraphOpen(matrix, &graph));
    same = GraphFingerprint(&graph) == layout->matrix.fingerprint;
    PetscCall(GraphClose(&graph));
  } else {
    PetscCall(MatGetNonzeroState(matrix, &nonzero_state));
    same = nonzero_state == layout->matrix.nonzero_state;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)matrix)));
  *holds = (PetscBool)same;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LayoutFind(Layout *layout, DM dm, Mat operator_matrix, Mat matrix)
{
  Search search = {.layout = layout};

  PetscFunctionBegin;
  layout->candidates[0] = dm;
  PetscCall(MatGetDM(matrix, &layout->candidates[1]));
  PetscCall(MatGetDM(operator_matrix, &layout->candidates[2]));
  PetscCall(StillHolds(layout, matrix, &layout->assumed));
  if (layout->assumed) PetscFunctionReturn(PETSC_SUCCESS);
  Forget(layout);
  for (int c = 0; c < 3 && !layout->given.dim && !search.excess_dof; c++) {
    PetscCall(DMDAFits(layout->candidates[c], matrix, &layout->assumed));
    if (!layout->assumed) continue;
    PetscCall(GridMatrixOfDMDA(layout->candidates[c], matrix, &layout->rows));
    layout->type = &ON_DMDA;
    if (layout->rows.dof <= MOST_DOF_A_POINT) PetscFunctionReturn(PETSC_SUCCESS);
    search.excess_dof = layout->rows.dof;
  }
  PetscCall(SearchFor(&search, matrix));
  PetscCheck(layout->type, PetscObjectComm((PetscObject)matrix), PETSC_ERR_SUP,
             "The grid has %" PetscInt_FMT " degrees of freedom per point, and Terrace takes at most %d. Check the DM, "
             "the block size and any coordinates. Use -pc_type fieldsplit with Terrace on each field, or -pc_type gamg",
             search.excess_dof, MOST_DOF_A_POINT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LayoutFindAnother(Layout *layout, Mat matrix, PetscBool *found)
{
  PetscFunctionBegin;
  PetscCall(SearchFor(&(Search){.layout = layout}, matrix));
  *found = (PetscBool)(layout->type != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LayoutReset(Layout *layout)
{
  Forget(layout);
  return ArenaDestroy(&layout->arena);
}

PetscBool LayoutReorders(const Layout *layout)
{
  return (PetscBool)(layout->embedding && !layout->embedding->in_place);
}

PetscBool LayoutIsSparse(const Layout *layout)
{
  return (PetscBool)(layout->type && !layout->type->source);
}

bool LayoutHasRemainder(const Layout *layout)
{
  return layout->embedding && layout->embedding->links > 0;
}

PetscErrorCode LayoutOpenSource(const Layout *layout, RowSource **source)
{
  return LayoutReorders(layout) ? EmbeddedSourceCreate(layout->embedding, layout->rows.matrix, source)
                                : MatrixSourceCreate(&layout->rows, source);
}

PetscErrorCode LayoutCloseSource(const Layout *layout, RowSource **source)
{
  return LayoutReorders(layout) ? EmbeddedSourceDestroy(source) : MatrixSourceDestroy(source);
}

PetscErrorCode LayoutView(const Layout *layout, PetscViewer viewer)
{
  const GridShape *grid = &layout->rows.grid;
  char sizes[80] = "", periodic[4] = "", missing[64] = "";

  PetscFunctionBegin;
  if (!layout->type || LayoutIsSparse(layout)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int axis = 0, used = 0, wraps = 0; axis < grid->dim; axis++) {
    used +=
        snprintf(sizes + used, sizeof sizes - (size_t)used, "%s%" PetscInt_FMT, axis ? " x " : "", grid->size[axis]);
    if (grid->periodic[axis]) periodic[wraps++] = (char)('x' + axis);
  }
  if (layout->embedding && layout->embedding->missing)
    (void)snprintf(missing, sizeof missing, "; %" PetscInt64_FMT " of its unknowns have no row",
                   layout->embedding->missing);
  PetscCall(PetscViewerASCIIPrintf(viewer, "grid of %s points%s%s, from %s%s%s\n", sizes,
                                   periodic[0] ? ", periodic along " : "", periodic, layout->type->source, missing,
                                   LayoutReorders(layout) ? "; vectors are copied onto it" : ""));
  if (LayoutHasRemainder(layout))
    PetscCall(PetscViewerASCIIPrintf(viewer, "a remainder of %" PetscInt64_FMT " entries fits no stencil\n",
                                     layout->embedding->links));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LayoutGetRead(Layout *layout, Vec vector, const PetscScalar **values)
{
  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(vector, values));
  if (!LayoutReorders(layout)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EmbeddingGather(layout->embedding, *values, layout->embedding->values[0]));
  PetscCall(VecRestoreArrayRead(vector, values));
  *values = layout->embedding->values[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LayoutRestoreRead(Layout *layout, Vec vector, const PetscScalar **values)
{
  return LayoutReorders(layout) ? PETSC_SUCCESS : VecRestoreArrayRead(vector, values);
}

PetscErrorCode LayoutGetWrite(Layout *layout, Vec vector, PetscScalar **values)
{
  if (!LayoutReorders(layout)) return VecGetArrayWrite(vector, values);
  *values = layout->embedding->values[1];
  return PETSC_SUCCESS;
}

PetscErrorCode LayoutRestoreWrite(Layout *layout, Vec vector, PetscScalar **values)
{
  PetscFunctionBegin;
  if (LayoutReorders(layout)) {
    PetscCall(VecGetArrayWrite(vector, values));
    PetscCall(EmbeddingScatter(layout->embedding, layout->embedding->values[1], *values));
  }
  PetscCall(VecRestoreArrayWrite(vector, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
