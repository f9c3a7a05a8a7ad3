#define INSTANCE kernels_single_avx2
#define REAL_BYTES 4
#define VECTOR_BYTES 32
#include "kernels/instance.inc.h"
