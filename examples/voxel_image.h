/* The input and output of conductivity.c: a voxel image from a file or a formula, the conductivity of each of its
   labels, and fields on the voxels for ParaView. */
#ifndef VOXEL_IMAGE_H
#define VOXEL_IMAGE_H

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <petscdmda.h>

enum { MOST_PHASES = 256 };

typedef struct {
  PetscInt size[3];
  PetscBool layers;     /* the medium to make without a file */
  unsigned char *file;  /* mapped into memory, so that a rank reads only the pages that it needs */
  size_t length, start; /* of the file, and of its labels */
  size_t label_bytes;
  PetscBool is_signed, is_boolean, x_slowest;
  char name[PETSC_MAX_PATH_LEN], phase_list[4096]; /* as the user gave them */
  PetscInt phases;
  double label[MOST_PHASES], conductivity[MOST_PHASES];
} Image;

/* Collective. If the condition fails on any rank, the first such rank says why, and all end with status 1. */
PETSC_ATTRIBUTE_FORMAT(2, 3) static void Require(int condition, const char *format, ...)
{
  int rank, first_failed;
  va_list arguments;

  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  first_failed = condition ? INT_MAX : rank;
  MPI_Allreduce(MPI_IN_PLACE, &first_failed, 1, MPI_INT, MPI_MIN, PETSC_COMM_WORLD);
  if (condition && first_failed == INT_MAX) return;
  va_start(arguments, format);
  if (rank == first_failed) (void)vfprintf(stderr, format, arguments);
  va_end(arguments);
  (void)PetscFinalize();
  exit(1);
}

/* After a preamble, a .npy file has a text such as {'descr': '|u1', 'fortran_order': False, 'shape': (4, 3, 2), }. */
static void ReadNumPyHeader(const char *path, Image *image)
{
  const size_t preamble = image->file[6] == 1 ? 10 : 12;
  char text[256] = "", order = 0, kind = 0, fortran_order[6] = "", after_shape = 0;
  long long shape[3] = {0};

  image->start = preamble + image->file[8] + 256 * (size_t)image->file[9];
  Require(image->start <= image->length, "%s is cut short within its header\n", path);
  memcpy(text, image->file + preamble, PetscMin(image->start - preamble, sizeof text - 1));
  const int axes = sscanf(text, "{'descr': '%c%c%1zu', 'fortran_order': %5[A-Za-z], 'shape': (%9lld, %9lld, %9lld%c",
                          &order, &kind, &image->label_bytes, fortran_order, shape, shape + 1, shape + 2, &after_shape);
  const int dim = axes == 6 ? 2 : axes == 8 && after_shape == ')' ? 3 : 0;
  Require(dim && strchr("<|", order) && strchr("bui", kind) && image->label_bytes,
          "%s must hold a 2D or 3D array of booleans or little-endian integers, but its header is %.*s\n", path,
          (int)strcspn(text, "}") + 1, text);
  image->is_signed = (PetscBool)(kind == 'i');
  image->is_boolean = (PetscBool)(kind == 'b');
  image->x_slowest = (PetscBool)(fortran_order[0] == 'T');
  for (int d = 0; d < 3; d++) image->size[d] = d < dim ? (PetscInt)shape[dim - 1 - d] : 1;
}

static void MapFile(const char *path, PetscBool size_given, Image *image)
{
  struct stat status = {0};
  const int descriptor = open(path, O_RDONLY);
  const int opened = descriptor >= 0 && !fstat(descriptor, &status);

  Require(opened, "Cannot read %s: %s\n", path, strerror(errno));
  Require(S_ISREG(status.st_mode) && status.st_size, "Cannot read %s: it is empty, or not a plain file\n", path);
  image->length = (size_t)status.st_size;
  image->file = mmap(NULL, image->length, PROT_READ, MAP_PRIVATE, descriptor, 0);
  Require(image->file != MAP_FAILED, "Cannot read %s: %s\n", path, strerror(errno));
  close(descriptor);

  const int numpy = image->length >= 12 && !memcmp(image->file, "\x93NUMPY", 6);
  Require(numpy || size_given, "%s is not a NumPy .npy file. If it holds one byte a voxel, give its -size\n", path);
  Require(!numpy || !size_given, "%s gives its own shape, so leave out -size\n", path);
  if (numpy) ReadNumPyHeader(path, image);
  const double needed = (double)image->start + (double)image->label_bytes * (double)image->size[0] *
                                                   (double)image->size[1] * (double)image->size[2];
  Require((double)image->length == needed, "%s has %zu bytes, but its shape needs %.0f\n", path, image->length, needed);
}

static PetscErrorCode ReadPhases(Image *image)
{
  char *const list = image->phase_list, *cursor = list;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-conductivity", list, sizeof image->phase_list, NULL));
  do {
    int length = 0, repeated = 0;
    double label = 0, k = -1;

    (void)sscanf(cursor, "%lf=%lf%n", &label, &k, &length);
    cursor += length;
    for (PetscInt p = 0; p < image->phases; p++) repeated |= image->label[p] == label;
    Require((k == 0 || (k >= 1e-100 && k <= 1e100)) && strchr(",", *cursor) && !repeated && image->phases < MOST_PHASES,
            "-conductivity needs each label once, with 0 or a value from 1e-100 to 1e100, as in 0=0,255=1; not '%s'\n",
            list);
    image->label[image->phases] = label;
    image->conductivity[image->phases++] = k;
  } while (*cursor++);
  PetscFunctionReturn(0);
}

static PetscErrorCode ImageOpen(Image *image)
{
  char path[PETSC_MAX_PATH_LEN], medium[16] = "gyroid";
  PetscInt size[4] = {64, 64, 64}, dim = 4;
  PetscBool size_given, path_given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-size", size, &dim, &size_given));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-image", path, sizeof path, &path_given));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-medium", medium, sizeof medium, NULL));
  Require(!size_given || dim == 2 || dim == 3, "-size needs two or three numbers, as in 200,200,100\n");
  Require(!strcmp(medium, "gyroid") || !strcmp(medium, "layers"), "-medium is gyroid or layers, not '%s'\n", medium);
  *image = (Image){.size = {size[0], size[1], dim == 2 ? 1 : size[2]}, .label_bytes = 1, .phase_list = "0=0,1=1"};
  PetscCall(PetscStrncpy(image->name, path_given ? path : medium, sizeof image->name));
  image->layers = (PetscBool)!strcmp(medium, "layers");
  if (path_given) MapFile(path, size_given, image);
  Require(image->size[0] > 0 && image->size[1] > 0 && image->size[2] > 0, "The image has no voxels\n");
  PetscCall(ReadPhases(image));
  PetscFunctionReturn(0);
}

static double ImageLabel(const Image *image, const PetscInt at[3])
{
  if (!image->file && image->layers) return (double)(at[0] / 4 % 2);
  if (!image->file) {
    const double x = (double)at[0] / 5, y = (double)at[1] / 5, z = (double)at[2] / 5;
    return sin(x) * cos(y) + sin(y) * cos(z) + sin(z) * cos(x) > 0.3;
  }
  size_t voxel = 0;
  for (int n = 0; n < 3; n++) {
    const int d = image->x_slowest ? n : 2 - n;
    voxel = voxel * (size_t)image->size[d] + (size_t)at[d];
  }
  const unsigned char *bytes = image->file + image->start + voxel * image->label_bytes;
  double label = image->is_signed && bytes[image->label_bytes - 1] > 127 ? -1 : 0;
  for (size_t b = image->label_bytes; b--;) label = 256 * label + bytes[b];
  return image->is_boolean ? label != 0 : label;
}

/* Negative for a label that has none. */
static PetscReal ImageConductivity(const Image *image, double label)
{
  for (PetscInt p = 0; p < image->phases; p++)
    if (image->label[p] == label) return image->conductivity[p];
  return -1;
}

static void ImageClose(Image *image)
{
  if (image->file) munmap(image->file, image->length);
}

/* Writes the field's length in bytes and its values with x running fastest. Each rank writes one stretch of them. */
static PetscErrorCode WriteField(FILE *file, off_t start, uint64_t bytes, DM dm, Vec field)
{
  const PetscScalar *values;
  PetscInt first, end;
  Vec natural;

  PetscFunctionBeginUser;
  PetscCall(DMDACreateNaturalVector(dm, &natural));
  PetscCall(DMDAGlobalToNaturalBegin(dm, field, INSERT_VALUES, natural));
  PetscCall(DMDAGlobalToNaturalEnd(dm, field, INSERT_VALUES, natural));
  PetscCall(VecGetOwnershipRange(natural, &first, &end));
  PetscCall(VecGetArrayRead(natural, &values));
  Require(!fseeko(file, start + (first ? 8 + 8 * (off_t)first : 0), SEEK_SET), "Cannot write the output\n");
  if (!first) (void)fwrite(&bytes, 8, 1, file);
  for (PetscInt n = 0; n < end - first; n++) (void)fwrite(&(double){PetscRealPart(values[n])}, 8, 1, file);
  PetscCall(VecRestoreArrayRead(natural, &values));
  PetscCall(VecDestroy(&natural));
  PetscFunctionReturn(0);
}

/* A VTK image with a cell for each voxel. PETSc's VTK viewer would draw the voxels as points, and refuses complex
   scalars. */
static PetscErrorCode WriteFields(const char *path, DM dm, Vec conductivity, Vec potential)
{
  const int little_endian = *(const unsigned char *)&(int){1};
  char extent[64], header[1024];
  DMDALocalInfo grid;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  const uint64_t bytes = 8 * (uint64_t)grid.mx * (uint64_t)grid.my * (uint64_t)grid.mz;
  (void)snprintf(extent, sizeof extent, "0 %d 0 %d 0 %d", (int)grid.mx, (int)grid.my, (int)grid.mz);
  const off_t start =
      snprintf(header, sizeof header,
               "<VTKFile type=\"ImageData\" version=\"1.0\" byte_order=\"%sEndian\" header_type=\"UInt64\">\n"
               "<ImageData WholeExtent=\"%s\" Origin=\"0 0 0\" Spacing=\"1 1 1\">\n"
               "<Piece Extent=\"%s\"><CellData Scalars=\"potential\">\n"
               "<DataArray Name=\"conductivity\" type=\"Float64\" format=\"appended\" offset=\"0\"/>\n"
               "<DataArray Name=\"potential\" type=\"Float64\" format=\"appended\" offset=\"%llu\"/>\n"
               "</CellData></Piece></ImageData>\n<AppendedData encoding=\"raw\">_",
               little_endian ? "Little" : "Big", extent, extent, 8ULL + bytes);
  FILE *file = fopen(path, "wb");
  Require(file != NULL, "Cannot write %s: %s\n", path, strerror(errno));
  if (!grid.xs && !grid.ys && !grid.zs) (void)fputs(header, file);
  PetscCall(WriteField(file, start, bytes, dm, conductivity));
  PetscCall(WriteField(file, start + 8 + (off_t)bytes, bytes, dm, potential));
  if (grid.xs + grid.xm == grid.mx && grid.ys + grid.ym == grid.my && grid.zs + grid.zm == grid.mz)
    (void)fputs("\n</AppendedData></VTKFile>\n", file);
  const int written = !ferror(file), closed = !fclose(file);
  Require(written && closed, "Cannot write %s: %s\n", path, strerror(errno));
  PetscFunctionReturn(0);
}

#endif
