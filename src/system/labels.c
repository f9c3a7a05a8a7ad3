#include "system/labels.h"

PetscErrorCode SystemLabelRows(const System *system, Layout *layout, RowLabel label, Vec labels)
{
  const Grid *grid = system->grid;
  const int dof = system->facts.dof;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(LayoutGetWrite(layout, labels, &values));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      const PetscScalar *scale = (const PetscScalar *)system->scale->line[GridLineNumber(grid, j, k)];

      for (int i = 0; i < grid->count[0]; i++)
        for (int unknown = 0; unknown < dof; unknown++) {
          const int place[] = {grid->start[0] + i, grid->start[1] + j, grid->start[2] + k, unknown};

          values[(GridVectorLine(grid, j, k) + i * grid->vector_stride[0]) * dof + unknown] =
              label == LABEL_SCALE ? scale[i * dof + unknown] : place[label];
        }
    }
  PetscCall(LayoutRestoreWrite(layout, labels, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
