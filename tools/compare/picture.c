/* Samples a plane of the solution for the HTML page. */
#include "workload.h"

enum { MOST_PIXELS = 96 };

PetscErrorCode RecordPicture(DM grid, Vec x)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)grid);
  DMDALocalInfo info;
  const PetscScalar *values;
  double *pixels;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  const int width = (int)PetscMin(info.mx, MOST_PIXELS), height = (int)PetscMin(info.my, MOST_PIXELS);
  const PetscInt k = info.mz / 2 - info.zs;
  PetscCall(PetscCalloc1((size_t)(width * height), &pixels));
  PetscCall(VecGetArrayRead(x, &values));
  for (int row = 0; row < height && k >= 0 && k < info.zm; row++)
    for (int column = 0; column < width; column++) {
      const PetscInt i = (PetscInt)((column + 0.5) * (double)info.mx / width) - info.xs;
      const PetscInt j = (PetscInt)((row + 0.5) * (double)info.my / height) - info.ys;
      if (i >= 0 && i < info.xm && j >= 0 && j < info.ym)
        pixels[row * width + column] = (double)PetscRealPart(values[info.dof * (i + info.xm * (j + info.ym * k))]);
    }
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, pixels, width * height, MPI_DOUBLE, MPI_SUM, comm));
  Record(comm, "picture %d %d", width, height);
  for (int p = 0; p < width * height; p++) Record(comm, "pixel %.6e", pixels[p]);
  PetscCall(PetscFree(pixels));
  PetscFunctionReturn(0);
}
