#include "problems/saved_file.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "text.h"

static const struct {
  const char *start, *name, *reader;
} FORMATS[] = {{"%%MatrixMarket", "a Matrix Market file", "scipy.io.mmread(FILE)"},
               {"\xEF\xBB\xBF%%MatrixMarket", "a Matrix Market file", "scipy.io.mmread(FILE)"},
               {"\x1F\x8B", "compressed by gzip, as Matrix Market files often are", "scipy.io.mmread(FILE)"},
               {"PK\x03\x04", "a .npz archive of SciPy's or NumPy's", "scipy.sparse.load_npz(FILE)"},
               {"\x93NUMPY", "a NumPy array", "numpy.load(FILE)"}};

void SavedFileCheck(const char *path, bool is_matrix)
{
  FILE *stream = fopen(path, "rb");
  char start[32] = "";

  if (!stream) Fail("cannot read %s: %s", path, strerror(errno));
  const size_t length = fread(start, 1, sizeof start - 1, stream);

  (void)fclose(stream);
  if (!length) Fail("%s is empty, or is not a file", path);
  for (size_t f = 0; f < sizeof FORMATS / sizeof *FORMATS; f++)
    if (!strncasecmp(start, FORMATS[f].start, strlen(FORMATS[f].start)))
      Fail("%s is %s, and not in PETSc's binary format. Convert it in Python:\n"
           "  import numpy, scipy.io, scipy.sparse\n"
           "  from petsc4py import PETSc\n"
           "  a = %s(%s).astype(PETSc.ScalarType)\n"
           "  %s.view(PETSc.Viewer().createBinary('out.bin', 'w'))",
           path, FORMATS[f].name, is_matrix ? "scipy.sparse.csr_matrix" : "numpy.ravel", FORMATS[f].reader,
           is_matrix ? "PETSc.Mat().createAIJ(a.shape, csr=(a.indptr, a.indices, a.data))"
                     : "PETSc.Vec().createWithArray(a)");
}
