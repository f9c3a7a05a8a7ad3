/* The effective conductivity and tortuosity of a voxel image. It solves div(k grad u) = 0 with u = 1 on the inlet face,
   u = 0 on the opposite face and no flux through the others, by two-point fluxes between voxels.

     mpiexec -n 2 build/examples/conductivity -output gyroid.vti
     mpiexec -n 2 build/examples/conductivity -image electrode.npy -conductivity 0=1e-8,1=1e-3,2=1 -axis z

   With a flux Q through a sample of length L and section A, the effective conductivity is Q L / A. The tortuosity is
   the mean of k divided by that. conductivity.py is the same program in Python. */
static const char help[] = "The effective conductivity and tortuosity of a voxel image.\n"
                           "  -image FILE            integer labels as a .npy file, or one byte a voxel with -size\n"
                           "  -medium gyroid|layers  the medium to make if there is no file\n"
                           "  -size NX,NY[,NZ]       the size of that medium, or of a file without a header\n"
                           "  -conductivity 0=0,1=1  the conductivity of each label\n"
                           "  -axis x|y|z            the direction of the flux\n"
                           "  -balance 1e-5          how far the fluxes through the cross-sections may differ\n"
                           "  -output FILE.vti       writes k and u for ParaView\n\n";

#include <regex.h>
#include <petscdmda.h>
#include <terrace.h>
#include "voxel_image.h"

enum { FACES = 6, MOST_SOLVES = 5 };

/* A rank's box of voxels. Local vectors pad it with one layer, which holds the neighbours and the two electrodes. */
typedef struct {
  DM dm;
  PetscInt axis, size[3], first[3], count[3], voxels;
  PetscInt across[FACES]; /* the step in a local vector across the low and high face along x, then y, then z */
} Box;

static PetscErrorCode CreateBox(const PetscInt size[3], PetscInt axis, Box *box)
{
  PetscFunctionBeginUser;
  *box = (Box){.axis = axis, .size = {size[0], size[1], size[2]}};
  PetscCall(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_GHOSTED,
                         DMDA_STENCIL_STAR, size[0], size[1], size[2], PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, 1, 1,
                         NULL, NULL, NULL, &box->dm));
  PetscCall(DMSetUp(box->dm));
  PetscCall(
      DMDAGetCorners(box->dm, box->first, box->first + 1, box->first + 2, box->count, box->count + 1, box->count + 2));
  box->voxels = box->count[0] * box->count[1] * box->count[2];
  for (PetscInt d = 0, stride = 1; d < 3; stride *= box->count[d++] + 2) {
    box->across[2 * d] = -stride;
    box->across[2 * d + 1] = stride;
  }
  PetscFunctionReturn(0);
}

/* Gives the position in the image of one of the box's voxels, and returns its index in a local vector. */
static PetscInt Locate(const Box *box, PetscInt voxel, PetscInt at[3])
{
  PetscInt padded = 0;

  for (PetscInt d = 0; d < 3; voxel /= box->count[d++]) {
    at[d] = box->first[d] + voxel % box->count[d];
    padded += (at[d] - box->first[d] + 1) * box->across[2 * d + 1];
  }
  return padded;
}

/* Copies field to a local vector, with the given values in the electrodes and zero beyond the other faces. */
static PetscErrorCode Pad(const Box *box, Vec field, PetscReal inlet, PetscReal outlet, Vec local)
{
  const PetscInt axis = box->axis, step = box->across[2 * axis + 1];
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(local));
  PetscCall(DMGlobalToLocal(box->dm, field, INSERT_VALUES, local));
  PetscCall(VecGetArray(local, &values));
  for (PetscInt voxel = 0, at[3]; voxel < box->voxels; voxel++) {
    const PetscInt p = Locate(box, voxel, at);
    if (at[axis] == 0) values[p - step] = inlet;
    if (at[axis] == box->size[axis] - 1) values[p + step] = outlet;
  }
  PetscCall(VecRestoreArray(local, &values));
  PetscFunctionReturn(0);
}

static PetscErrorCode SampleConductivity(const Box *box, const Image *image, Vec conductivity)
{
  PetscScalar *k;
  double label = 0;
  PetscReal value = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGetArray(conductivity, &k));
  for (PetscInt voxel = 0, at[3]; voxel < box->voxels && value >= 0; voxel++) {
    Locate(box, voxel, at);
    label = ImageLabel(image, at);
    k[voxel] = value = ImageConductivity(image, label);
  }
  PetscCall(VecRestoreArray(conductivity, &k));
  Require(value >= 0, "The image has the label %.0f, to which -conductivity gives no value\n", label);
  PetscFunctionReturn(0);
}

/* Spreads the nonzeros of the local vector through the box's conducting voxels. Counts the voxels that it adds. */
static PetscErrorCode FloodBox(const Box *box, Vec conductivity, Vec local, PetscInt *added)
{
  const PetscScalar *k;
  PetscScalar *reached;
  PetscInt *queue, padded_voxels;
  char *waiting;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(local, &padded_voxels));
  PetscCall(PetscCalloc2(box->voxels, &queue, padded_voxels, &waiting));
  PetscCall(VecGetArrayRead(conductivity, &k));
  PetscCall(VecGetArray(local, &reached));
  *added = 0;
  for (PetscInt voxel = 0, at[3]; voxel < box->voxels; voxel++) {
    const PetscInt p = Locate(box, voxel, at);
    if (k[voxel] == 0 || reached[p] != 0) continue;
    waiting[p] = 1;
    for (int f = 0; f < FACES; f++)
      if (reached[p + box->across[f]] != 0) waiting[p] = 0;
    if (!waiting[p]) queue[(*added)++] = p;
  }
  for (PetscInt next = 0; next < *added; next++) {
    reached[queue[next]] = 1;
    for (int f = 0; f < FACES; f++) {
      const PetscInt neighbour = queue[next] + box->across[f];
      if (waiting[neighbour]) queue[(*added)++] = neighbour;
      waiting[neighbour] = 0;
    }
  }
  PetscCall(VecRestoreArray(local, &reached));
  PetscCall(VecRestoreArrayRead(conductivity, &k));
  PetscCall(PetscFree2(queue, waiting));
  PetscFunctionReturn(0);
}

/* Sets k to zero where no conducting path leads to the inlet, or to the outlet, and counts the voxels that remain. */
static PetscErrorCode KeepConnected(const Box *box, PetscBool to_inlet, Vec conductivity, PetscInt *kept)
{
  Vec reached, local;
  PetscInt added;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(box->dm, &reached));
  PetscCall(DMCreateLocalVector(box->dm, &local));
  *kept = 0;
  do {
    PetscCall(Pad(box, reached, to_inlet, !to_inlet, local));
    PetscCall(FloodBox(box, conductivity, local, &added));
    PetscCall(DMLocalToGlobal(box->dm, local, INSERT_VALUES, reached));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &added, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
    *kept += added;
  } while (added);
  PetscCall(VecPointwiseMult(conductivity, conductivity, reached));
  PetscCall(VecDestroy(&local));
  PetscCall(VecDestroy(&reached));
  PetscFunctionReturn(0);
}

/* Two half voxels in series. An electrode counts as a voxel of infinite conductivity. */
static PetscReal Conductance(PetscScalar k1, PetscScalar k2)
{
  return k1 == 0 || k2 == 0 ? 0 : 2 / (1 / PetscRealPart(k1) + 1 / PetscRealPart(k2));
}

/* PETSc drops the columns that lie outside the image. A voxel that does not conduct gets an identity row. */
static PetscErrorCode Assemble(const Box *box, const PetscScalar k[], Mat A)
{
  PetscFunctionBeginUser;
  for (PetscInt voxel = 0, at[3]; voxel < box->voxels; voxel++) {
    const PetscInt p = Locate(box, voxel, at);
    PetscInt columns[1 + FACES] = {p};
    PetscScalar values[1 + FACES] = {k[p] == 0};

    for (int f = 0; f < FACES; f++) {
      columns[1 + f] = p + box->across[f];
      values[1 + f] = -Conductance(k[p], k[p + box->across[f]]);
      values[0] -= values[1 + f];
    }
    PetscCall(MatSetValuesLocal(A, 1, &p, 1 + FACES, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

/* Finds the net flux into each voxel, which is the residual; the mean of the fluxes through the cross-sections, from
   inlet to outlet; and their range over that mean. Taking differences of u first keeps digits that b - A u loses. */
static PetscErrorCode MeasureFluxes(const Box *box, const PetscScalar k[], Vec potential, Vec residual, PetscReal *flux,
                                    PetscReal *imbalance)
{
  const PetscInt axis = box->axis, sections = box->size[axis] + 1;
  PetscReal *through, least = PETSC_MAX_REAL, most = PETSC_MIN_REAL;
  const PetscScalar *u;
  PetscScalar *net;
  Vec local;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(sections, &through));
  PetscCall(DMGetLocalVector(box->dm, &local));
  PetscCall(Pad(box, potential, 1, 0, local));
  PetscCall(VecGetArrayRead(local, &u));
  PetscCall(VecGetArray(residual, &net));
  for (PetscInt voxel = 0, at[3]; voxel < box->voxels; voxel++) {
    const PetscInt p = Locate(box, voxel, at);

    net[voxel] = 0;
    for (int f = 0; f < FACES; f++) {
      const PetscInt neighbour = p + box->across[f];
      const PetscReal inflow = Conductance(k[p], k[neighbour]) * PetscRealPart(u[neighbour] - u[p]);
      net[voxel] += inflow;
      if (f == 2 * axis && at[axis] == 0) through[0] += inflow;
      if (f == 2 * axis + 1) through[at[axis] + 1] -= inflow;
    }
  }
  PetscCall(VecRestoreArray(residual, &net));
  PetscCall(VecRestoreArrayRead(local, &u));
  PetscCall(DMRestoreLocalVector(box->dm, &local));

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, through, (int)sections, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  *flux = 0;
  for (PetscInt s = 0; s < sections; s++) {
    *flux += through[s] / (PetscReal)sections;
    least = PetscMin(least, through[s]);
    most = PetscMax(most, through[s]);
  }
  *imbalance = (most - least) / PetscAbsReal(*flux);
  PetscCall(PetscFree(through));
  PetscFunctionReturn(0);
}

/* At a high contrast, a residual that is small beside the right-hand side can be large beside the flux. So the
   potential, which starts at zero, is corrected until the same flux passes through every cross-section. */
static PetscErrorCode Solve(const Box *box, Vec conductivity, Vec potential, PetscReal *flux)
{
  PetscReal tolerance = 1e-5, imbalance;
  Vec local, residual, correction;
  const PetscScalar *k;
  int solves = 0;
  Mat A;
  KSP ksp;
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-balance", &tolerance, NULL));
  PetscCall(DMCreateLocalVector(box->dm, &local));
  PetscCall(Pad(box, conductivity, PETSC_INFINITY, PETSC_INFINITY, local));
  PetscCall(VecGetArrayRead(local, &k));
  PetscCall(DMCreateMatrix(box->dm, &A));
  PetscCall(Assemble(box, k, A));
  PetscCall(MatCreateVecs(A, &correction, &residual));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-8, 0, PETSC_DEFAULT, 500));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCTERRACE));
  PetscCall(KSPSetFromOptions(ksp));

  PetscCall(MeasureFluxes(box, k, potential, residual, flux, &imbalance));
  do {
    PetscCall(KSPSolve(ksp, residual, correction));
    PetscCall(VecAXPY(potential, 1, correction));
    PetscCall(MeasureFluxes(box, k, potential, residual, flux, &imbalance));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Flux imbalance after solve %d: %.1e\n", ++solves, (double)imbalance));
  } while (imbalance > tolerance && solves < MOST_SOLVES);

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&residual));
  PetscCall(VecDestroy(&correction));
  PetscCall(MatDestroy(&A));
  PetscCall(VecRestoreArrayRead(local, &k));
  PetscCall(VecDestroy(&local));
  Require(imbalance <= tolerance,
          "The fluxes do not balance to %g. See -ksp_converged_reason, lower the contrast, or raise -balance\n",
          (double)tolerance);
  PetscFunctionReturn(0);
}

static PetscErrorCode Report(const Box *box, Vec conductivity, PetscInt spanning_voxels, PetscReal flux)
{
  const double length = (double)box->size[box->axis];
  const double voxels = (double)box->size[0] * (double)box->size[1] * (double)box->size[2];
  const double effective = flux * length / (voxels / length);
  PetscScalar sum;

  PetscFunctionBeginUser;
  PetscCall(VecSum(conductivity, &sum));
  if (!spanning_voxels)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "The sample does not percolate along %c\n", "xyz"[box->axis]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Percolating fraction: %.6f\n", (double)spanning_voxels / voxels));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Effective conductivity: %.6e\n", effective));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Tortuosity: %.6e\n",
                        spanning_voxels ? PetscRealPart(sum) / voxels / effective : INFINITY));
  PetscFunctionReturn(0);
}

/* PETSc passes over an argument that nothing asks for, and the answer would then be that of another problem. */
static void RefuseUnknownArguments(int argc, char **argv)
{
  static const char KNOWN[] = "^-(image|medium|size|conductivity|axis|balance|output|h|help|info|version|"
                              "(ksp|pc|mg|sub|terrace|dll|da|dm|mat|vec|log|malloc|memory|options|on_error|fp)_.+)$";
  int takes_value = 0;
  regex_t known;

  Require(!regcomp(&known, KNOWN, REG_EXTENDED | REG_NOSUB), "Cannot check the arguments\n");
  for (int n = 1; n < argc; n++) {
    const int is_value = takes_value && (argv[n][0] != '-' || strchr("0123456789.", argv[n][1]));

    Require(is_value || !regexec(&known, argv[n], 0, NULL, 0),
            "Unknown argument '%s'. Options start with one dash, as in -axis z, and -help lists them\n", argv[n]);
    takes_value = !is_value;
  }
  regfree(&known);
}

int main(int argc, char **argv)
{
  char axis[8] = "x", output[PETSC_MAX_PATH_LEN] = "";
  Vec conductivity, spanning, potential;
  PetscInt spanning_voxels;
  PetscReal flux = 0;
  Image image;
  Box box;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(TerraceInitialize());
  RefuseUnknownArguments(argc, argv);
  PetscCall(PetscOptionsGetString(NULL, NULL, "-axis", axis, sizeof axis, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-output", output, sizeof output, NULL));
  Require(strlen(axis) == 1 && strchr("xyz", axis[0]), "-axis is x, y or z, not '%s'\n", axis);
  const char *extension = strrchr(output, '.');
  Require(!output[0] || (extension && !strcmp(extension, ".vti")), "-output needs a name that ends in .vti\n");

  PetscCall(ImageOpen(&image));
  PetscCall(CreateBox(image.size, axis[0] - 'x', &box));
  PetscCall(DMCreateGlobalVector(box.dm, &conductivity));
  PetscCall(DMCreateGlobalVector(box.dm, &spanning));
  PetscCall(DMCreateGlobalVector(box.dm, &potential));
  PetscCall(SampleConductivity(&box, &image, conductivity));
  ImageClose(&image);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Sample: %s, %d x %d x %d voxels, conductivities %s, along %s\n", image.name,
                        (int)image.size[0], (int)image.size[1], (int)image.size[2], image.phase_list, axis));

  /* Only clusters that touch both electrodes carry flux. Without the others, the matrix is not singular. */
  PetscCall(VecCopy(conductivity, spanning));
  PetscCall(KeepConnected(&box, PETSC_TRUE, spanning, &spanning_voxels));
  PetscCall(KeepConnected(&box, PETSC_FALSE, spanning, &spanning_voxels));
  if (spanning_voxels) PetscCall(Solve(&box, spanning, potential, &flux));
  PetscCall(Report(&box, conductivity, spanning_voxels, flux));
  if (output[0]) PetscCall(WriteFields(output, box.dm, conductivity, potential));

  PetscCall(VecDestroy(&potential));
  PetscCall(VecDestroy(&spanning));
  PetscCall(VecDestroy(&conductivity));
  PetscCall(DMDestroy(&box.dm));
  PetscCall(PetscFinalize());
  return 0;
}
