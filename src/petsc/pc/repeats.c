#include "petsc/pc/repeats.h"

#include "layout/graph.h"

PetscErrorCode RepeatsCheck(Repeats *repeats, Mat matrix, bool *repeated)
{
  enum { SAMPLE_STRIDE = 1021 };
  const Repeats before = *repeats;
  PetscBool is_aij;
  Graph graph;

  PetscFunctionBegin;
  *repeats = (Repeats){0};
  *repeated = false;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)matrix, &is_aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (!is_aij) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectGetId((PetscObject)matrix, &repeats->id));
  PetscCall(MatGetNonzeroState(matrix, &repeats->pattern));
  PetscCall(GraphOpen(matrix, &graph));
  repeats->sample = GraphValuesFingerprint(&graph, SAMPLE_STRIDE);
  repeats->has_whole =
      repeats->id == before.id && repeats->pattern == before.pattern && repeats->sample == before.sample;
  if (repeats->has_whole) repeats->whole = GraphValuesFingerprint(&graph, 1);
  *repeated = repeats->has_whole && before.has_whole && repeats->whole == before.whole;
  int on_all_ranks = *repeated;

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &on_all_ranks, 1, MPI_INT, MPI_MIN, graph.comm));
  *repeated = on_all_ranks;
  PetscCall(GraphClose(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}
