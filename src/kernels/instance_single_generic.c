#define INSTANCE kernels_single_generic
#define REAL_BYTES 4
#define VECTOR_BYTES 16
#include "kernels/instance.inc.h"
