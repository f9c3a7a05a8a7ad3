#define INSTANCE kernels_single_avx512
#define REAL_BYTES 4
#define VECTOR_BYTES 64
#include "kernels/instance.inc.h"
