#define INSTANCE kernels_double_avx512
#define REAL_BYTES 8
#define VECTOR_BYTES 64
#include "kernels/instance.inc.h"
