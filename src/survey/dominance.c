/* All that the planner asks of a matrix that lies on no grid. */
#include "layout/graph.h"
#include "survey/survey.h"

PetscErrorCode SurveyMatrix(Mat matrix, RowFacts *rows)
{
  enum { SAMPLED_ROWS = 1000 };
  Graph graph;

  PetscFunctionBegin;
  PetscCall(GraphOpen(matrix, &graph));
  rows->dof = (int)graph.block_size;
  rows->components = rows->dof * (PetscDefined(USE_COMPLEX) ? 2 : 1);
  for (PetscInt row = 0; row < graph.rows; row += (1 + graph.rows / SAMPLED_ROWS) | 1) {
    const RowTotals totals = GraphTotalRow(&graph, row);

    if (totals.diagonal != 0) rows->excess = fmax(rows->excess, totals.size / fabs(totals.diagonal) - 1);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &rows->excess, 1, MPI_DOUBLE, MPI_MAX, graph.comm));
  PetscCall(GraphClose(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}
