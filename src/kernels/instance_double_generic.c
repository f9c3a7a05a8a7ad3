#define INSTANCE kernels_double_generic
#define REAL_BYTES 8
#define VECTOR_BYTES 16
#include "kernels/instance.inc.h"
