#include "voxel_file.h"

#include <errno.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "text.h"

typedef struct {
  double label, k;
} Phase;

typedef struct {
  ProblemKind kind;
  const char *path;
  off_t start; /* of the values */
  char type;   /* NumPy's letter: b, i, u or f */
  int bytes;
  bool big_endian;
  PetscInt size[3]; /* x, y and z: a NumPy array's axes from last to first */
  int dim;
  bool x_slowest; /* Fortran order */
  LIST(Phase) phases;
  double other; /* the k of labels that are not listed, or NAN */
} VoxelFile;

/* ---- Values ---- */

static double HalfPrecision(uint64_t bits)
{
  const int exponent = (int)(bits >> 10 & 31);
  const double fraction = (double)(bits & 1023), sign = bits >> 15 ? -1 : 1;
  if (exponent == 31) return fraction == 0 ? sign * INFINITY : NAN;
  return sign * (exponent ? ldexp(1024 + fraction, exponent - 25) : ldexp(fraction, -24));
}

static double Decode(const VoxelFile *file, const unsigned char *bytes)
{
  uint64_t bits = 0, sign = 0;
  float single;
  double value;

  for (int b = 0; b < file->bytes; b++) {
    bits = bits << 8 | bytes[file->big_endian ? b : file->bytes - 1 - b];
    sign = b ? sign << 8 : 0x80;
  }
  if (file->type == 'b') return bits != 0;
  if (file->type == 'i') return (double)(int64_t)((bits ^ sign) - sign);
  if (file->type == 'u') return (double)bits;
  if (file->bytes == 2) return HalfPrecision(bits);
  const uint32_t low_bits = (uint32_t)bits;
  memcpy(&single, &low_bits, sizeof single);
  memcpy(&value, &bits, sizeof value);
  return file->bytes == 4 ? single : value;
}

/* NAN if it has none. */
static double Conductivity(const VoxelFile *file, double value)
{
  if (!file->phases.count && isnan(file->other)) return file->type == 'f' || file->type == 'b' ? value : NAN;
  for (int p = 0; p < file->phases.count; p++)
    if (file->phases.at[p].label == value) return file->phases.at[p].k;
  return isnan(value) ? NAN : file->other;
}

/* Beyond this range, products of conductivities overflow in the solvers. */
static bool IsConductivity(double k)
{
  return k == 0 || (k >= 1e-100 && k <= 1e100);
}

/* A rank reads one run of values along the file's fastest axis at a time. */
static PetscErrorCode ReadBox(const Problem *problem, VoxelBox *box)
{
  const VoxelFile *file = problem->source;
  const int along = file->x_slowest ? file->dim - 1 : 0;
  const PetscInt *size = file->size, length = box->count[along],
                 step[3] = {1, box->count[0], box->count[0] * box->count[1]};
  FILE *stream = fopen(file->path, "rb");
  unsigned char *run;
  bool complete = true;

  PetscFunctionBeginUser;
  PetscCheck(stream, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Every rank must be able to read %s", file->path);
  PetscCall(PetscMalloc1((size_t)length * (size_t)file->bytes, &run));
  for (PetscInt p = 0, at[3]; p < box->points && complete; p++) {
    IndexInBox(box->first, box->count, p, at);
    if (at[along] != box->first[along]) continue;
    const off_t place =
        file->x_slowest ? at[2] + size[2] * (at[1] + size[1] * at[0]) : at[0] + size[0] * (at[1] + size[1] * at[2]);
    complete = !fseeko(stream, file->start + place * file->bytes, SEEK_SET) &&
               fread(run, (size_t)file->bytes, (size_t)length, stream) == (size_t)length;
    for (PetscInt i = 0; i < length && complete; i++) {
      box->k[p + i * step[along]] = Conductivity(file, Decode(file, run + (ptrdiff_t)i * file->bytes));
      complete = IsConductivity(box->k[p + i * step[along]]);
    }
  }
  (void)fclose(stream);
  PetscCall(PetscFree(run));
  PetscCheck(complete, PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "%s has changed since it was checked", file->path);
  PetscFunctionReturn(0);
}

void VoxelFileCheck(const Problem *problem)
{
  enum { MOST_NAMED = 12 };
  const VoxelFile *file = problem->source;
  const PetscInt *size = file->size;
  FILE *stream = fopen(file->path, "rb");
  double unlisted[MOST_NAMED];
  const char *names = "";
  unsigned char bytes[8];
  int count = 0;
  bool conducts = false;

  if (!stream || fseeko(stream, file->start, SEEK_SET)) Fail("cannot read %s: %s", file->path, strerror(errno));
  for (PetscInt p = 0; p < size[0] * size[1] * size[2] && count < MOST_NAMED; p++) {
    if (fread(bytes, (size_t)file->bytes, 1, stream) != 1) Fail("cannot read all of %s", file->path);
    const double value = Decode(file, bytes), k = Conductivity(file, value);
    int known = 0;

    conducts |= k > 0;
    if (IsConductivity(k)) continue;
    if (isnan(value) || !isnan(k))
      Fail("value number %ld of %s is %g, and a conductivity must be 0 or from 1e-100 to 1e100", (long)p, file->path,
           value);
    while (known < count && unlisted[known] != value) known++;
    if (known < count) continue;
    names = Format("%s%s%.17g", names, count ? ", " : "", value);
    unlisted[count++] = value;
  }
  (void)fclose(stream);
  if (count)
    Fail("%s has labels with no conductivity: %s%s. Give each one, as in --conductivity %.17g=1,other=0", file->path,
         names, count == MOST_NAMED ? ", ..." : "", unlisted[0]);
  if (!conducts) Fail("no voxel of %s has a conductivity above zero", file->path);
}

/* ---- Headers and flags ---- */

/* As NumPy writes a type (>u2) or names one (uint16). Little-endian unless it says otherwise. */
static bool ParseType(const char *text, VoxelFile *file)
{
  static const char *const names[][2] = {{"bool", "b1"},   {"uint8", "u1"},   {"uint16", "u2"},  {"uint32", "u4"},
                                         {"uint64", "u8"}, {"int8", "i1"},    {"int16", "i2"},   {"int32", "i4"},
                                         {"int64", "i8"},  {"float16", "f2"}, {"float32", "f4"}, {"float64", "f8"}};

  file->big_endian = text[0] == '>';
  if (text[0] && strchr("<>|", text[0])) text++;
  for (size_t n = 0; n < sizeof names / sizeof *names; n++) {
    if (!Same(text, names[n][0]) && !Same(text, names[n][1])) continue;
    file->type = names[n][1][0];
    file->bytes = names[n][1][1] - '0';
    return true;
  }
  return false;
}

/* Every axis keeps its name, so only a last one of one voxel makes the volume 2D. */
static void SetShape(VoxelFile *file, int axes, const double length[])
{
  int long_axes = 0;

  for (int d = 0; d < axes; d++) long_axes += length[d] != 1;
  if (long_axes < 2 || long_axes > 3) Fail("%s is not a 2D or 3D volume", file->path);
  if (axes > 3 && long_axes == 2)
    Fail("%s has %d axes, and which are x, y and z is unclear; save it with two or three", file->path, axes);
  for (int d = 0; d < axes; d++) {
    if (!(length[d] >= 1 && length[d] <= INT_MAX / 2)) Fail("%s is not a 2D or 3D volume", file->path);
    if (axes <= 3 || length[d] != 1) file->size[file->dim++] = (PetscInt)length[d];
  }
  if (file->size[2] == 1) file->dim = 2;
}

/* What follows a key in the header, which is a Python dictionary. */
static char *ValueOf(const VoxelFile *file, char *header, const char *key)
{
  char *found = strstr(header, key);
  if (!found) Fail("the NumPy header of %s has no '%s'", file->path, key);
  found += strlen(key);
  return found + strspn(found, "'\": ");
}

static void ReadNumPyHeader(FILE *stream, int version, VoxelFile *file)
{
  const VoxelFile integer = {.type = 'u', .bytes = version == 1 ? 2 : 4};
  static char header[1 << 16];
  unsigned char bytes[4] = {0};
  double shape[32];
  int axes = 0;

  if (version < 1 || version > 3) Fail("%s has version %d of NumPy's format; 1 to 3 are known", file->path, version);
  const size_t length = fread(bytes, (size_t)integer.bytes, 1, stream) ? (size_t)Decode(&integer, bytes) : 0;
  if (length >= sizeof header || fread(header, length, 1, stream) != 1)
    Fail("the NumPy header of %s is damaged", file->path);
  file->start = ftello(stream);
  file->x_slowest = ValueOf(file, header, "fortran_order")[0] == 'T';
  const char *type = ValueOf(file, header, "descr");
  type = Printable(Format("%.*s", (int)strcspn(type, "'\""), type));
  if (!ParseType(type, file))
    Fail("%s holds values of type %s; save booleans, integers or real numbers of up to 64 bits", file->path,
         type[0] == '[' ? "record" : type);
  /* Python 2 ended a long integer with an L. */
  for (char *text = ValueOf(file, header, "shape"), *end; *(text += strspn(text, "(, L")) != ')'; text = end) {
    if (axes < 32) shape[31 - axes++] = (double)strtoll(text, &end, 10);
    if (axes == 32 || end == text) Fail("the NumPy header of %s has a damaged shape", file->path);
  }
  SetShape(file, axes, shape + 32 - axes);
}

static void ParsePhases(const char *list, VoxelFile *file)
{
  const Words items = Split(list, ',');

  for (int i = 0; i < items.count; i++) {
    const char *item = items.at[i] + strspn(items.at[i], " "), *equals = strchr(item, '=');
    const bool other = strncmp(item, "other=", 6) == 0;
    char *label_end, *k_end = NULL;
    Phase phase = {strtod(item, &label_end), equals ? strtod(equals + 1, &k_end) : NAN};

    if (!k_end || k_end == equals + 1 || *k_end || !IsConductivity(phase.k) ||
        !(other || (label_end == equals && equals != item)))
      Fail("--conductivity needs LABEL=VALUE pairs, as in 0=1e-6,255=1, with values of 0 or from 1e-100 to 1e100; not "
           "'%s'",
           item);
    if (file->type == 'f' && file->bytes == 4) phase.label = (float)phase.label;
    bool repeated = other && !isnan(file->other);
    for (int p = 0; p < file->phases.count && !other; p++) repeated |= file->phases.at[p].label == phase.label;
    if (repeated) Fail("--conductivity gives the label of '%s' twice", item);
    if (other) file->other = phase.k;
    if (!other) APPEND(file->phases, phase);
  }
  free(items.at);
}

/* Formats that people may take for a bare volume. */
static const char *Advice(const char magic[8])
{
  if (!memcmp(magic, "PK\3\4", 4)) return "It looks like a zip or .npz archive: unzip it, and give one .npy file";
  if (!memcmp(magic, "\x1f\x8b", 2)) return "It looks compressed: gunzip it";
  if (!memcmp(magic, "II*", 4) || !memcmp(magic, "MM\0*", 4))
    return "It looks like a TIFF image: convert it with numpy.save()";
  return "A bare volume needs its --size and, unless it is uint8, its --dtype";
}

Problem VoxelFileOpen(const char *path, const PetscInt size[3], const char *dtype, const char *conductivities)
{
  static VoxelFile file;
  struct stat status;
  char magic[8] = "";

  file = (VoxelFile){ProblemKindOfVoxels(path, ReadBox), path, .size = {1, 1, 1}, .other = NAN};
  if (stat(path, &status)) Fail("cannot read %s: %s", path, strerror(errno));
  if (!S_ISREG(status.st_mode)) Fail("%s is not a plain file", path);
  FILE *stream = fopen(path, "rb");
  if (!stream) Fail("cannot read %s: %s", path, strerror(errno));
  const bool numpy = fread(magic, sizeof magic, 1, stream) && !memcmp(magic, "\x93NUMPY", 6);
  if (numpy && (size || dtype)) Fail("%s gives its own shape and type; leave out --size and --dtype", path);
  if (numpy) ReadNumPyHeader(stream, magic[6], &file);
  (void)fclose(stream);
  if (!numpy && !size) Fail("%s is not a NumPy .npy file. %s", path, Advice(magic));
  if (!numpy && !ParseType(dtype ? dtype : "uint8", &file))
    Fail("--dtype needs bool, uint8 to uint64, int8 to int64 or float16 to float64, after > if big-endian; not '%s'",
         dtype);
  if (!numpy) SetShape(&file, 3, (double[3]){(double)size[0], (double)size[1], (double)size[2]});

  const double voxels = (double)file.size[0] * (double)file.size[1] * (double)file.size[2];
  const double bytes = (double)(status.st_size - file.start);
  if (bytes != voxels * file.bytes)
    Fail("%s does not fit: its %.0f voxels need %.0f bytes, and it has %.0f. %s", path, voxels, voxels * file.bytes,
         bytes, numpy ? "It was cut short, or holds more than one array" : Advice(magic));
  if (conductivities) ParsePhases(conductivities, &file);
  Problem problem = ProblemOf(&file.kind, file.dim, 0);
  memcpy(problem.size, file.size, sizeof file.size);
  problem.source = &file;
  return problem;
}
