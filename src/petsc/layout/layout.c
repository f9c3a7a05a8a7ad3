#include "petsc/layout/layout.h"

#include "petsc/layout/dmda.h"

static PetscErrorCode FindGiven(Layout *layout, DM dm PETSC_UNUSED, Mat operator_matrix PETSC_UNUSED, Mat matrix)
{
  PetscFunctionBegin;
  if (!layout->given.dim) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LexicographicSetUp(&layout->given, matrix));
  PetscCall(GridMatrixOfDMDA(layout->given.da, layout->given.matrix, &layout->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindDMDA(Layout *layout, DM dm, Mat operator_matrix, Mat matrix)
{
  DM candidates[3] = {dm, NULL, NULL}, found = NULL;
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(MatGetDM(matrix, &candidates[1]));
  PetscCall(MatGetDM(operator_matrix, &candidates[2]));
  PetscCall(MatGetSize(matrix, &rows, NULL));
  for (int c = 0; c < 3; c++) {
    PetscBool is_dmda = PETSC_FALSE;
    PetscInt size[3], dof;

    if (candidates[c]) PetscCall(PetscObjectTypeCompare((PetscObject)candidates[c], DMDA, &is_dmda));
    if (!is_dmda) continue;
    PetscCall(DMDAGetInfo(candidates[c], NULL, &size[0], &size[1], &size[2], NULL, NULL, NULL, &dof, NULL, NULL, NULL,
                          NULL, NULL));
    const PetscBool fits = (PetscBool)(rows == size[0] * size[1] * size[2] * dof);

    /* One of the wrong size is kept as a last resort, for the error that it then gives. */
    if (fits || !found) found = candidates[c];
    if (fits) break;
  }
  if (found) PetscCall(GridMatrixOfDMDA(found, matrix, &layout->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the order in which they are tried. */
static const LayoutType TYPES[] = {
    {"the sizes given", FindGiven},
    {"a DMDA", FindDMDA},
};

PetscErrorCode LayoutFind(Layout *layout, DM dm, Mat operator_matrix, Mat matrix)
{
  PetscFunctionBegin;
  layout->rows.matrix = NULL;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(TYPES) && !layout->rows.matrix; t++) {
    layout->type = &TYPES[t];
    PetscCall(TYPES[t].find(layout, dm, operator_matrix, matrix));
  }
  PetscCheck(layout->rows.matrix, PetscObjectComm((PetscObject)matrix), PETSC_ERR_ARG_WRONGSTATE,
             "Terrace needs the grid of the matrix, but found no DMDA on the solver or the matrix. "
             "Make the matrix with DMCreateMatrix(), call KSPSetDM() with a DMDA, or, if the rows run along x, then y, "
             "then z, give the sizes with -pc_terrace_grid nx,ny,nz");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LayoutReset(Layout *layout)
{
  layout->rows.matrix = NULL;
  return LexicographicReset(&layout->given);
}

PetscBool LayoutReorders(const Layout *layout)
{
  return (PetscBool)(layout->given.to_grid != NULL);
}

PetscErrorCode LayoutGetRead(Layout *layout, Vec vector, const PetscScalar **values)
{
  Vec ordered, unused;

  PetscFunctionBegin;
  PetscCall(LexicographicGetVectors(&layout->given, vector, NULL, PETSC_FALSE, &ordered, &unused));
  PetscCall(VecGetArrayRead(ordered, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LayoutRestoreRead(Layout *layout, Vec vector, const PetscScalar **values)
{
  return VecRestoreArrayRead(LayoutReorders(layout) ? layout->given.b : vector, values);
}

PetscErrorCode LayoutGetWrite(Layout *layout, Vec vector, PetscScalar **values)
{
  return VecGetArrayWrite(LayoutReorders(layout) ? layout->given.x : vector, values);
}

PetscErrorCode LayoutRestoreWrite(Layout *layout, Vec vector, PetscScalar **values)
{
  PetscFunctionBegin;
  PetscCall(VecRestoreArrayWrite(LayoutReorders(layout) ? layout->given.x : vector, values));
  PetscCall(LexicographicRestoreSolution(&layout->given, vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}
