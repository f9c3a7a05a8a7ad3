#define INSTANCE kernels_double_avx2
#define REAL_BYTES 8
#define VECTOR_BYTES 32
#include "kernels/instance.inc.h"
