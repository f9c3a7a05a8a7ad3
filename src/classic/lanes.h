/* Lines worked on side by side, one in each lane of a vector: position p of lane l is at p LANES + l. */
#ifndef TERRACE_CLASSIC_LANES_H
#define TERRACE_CLASSIC_LANES_H

#include <stddef.h>
#include "base/compat.h"

enum { LANES = 8, QUADS = LANES / 4 };

/* A wider type would gain little with AVX-512, and GCC passes it through memory with AVX2. */
typedef double Quad __attribute__((vector_size(4 * sizeof(double)), aligned(sizeof(double))));
typedef Quad LaneVector[QUADS];

/* Compiles a function for each vector width; the loader picks the widest that the CPU runs. */
#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12 && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define VECTORISED
#endif

#ifdef __clang__
#define INDEPENDENT_ITERATIONS
#else
#define INDEPENDENT_ITERATIONS _Pragma("GCC ivdep")
#endif

void LanesGather(int length, double *const lines[LANES], double *lanes);

/* The lines may be the same line, or must not overlap. */
void LanesScatter(int length, const double *lanes, double *const lines[LANES]);

#endif
