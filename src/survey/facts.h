/* What the survey can learn of a system. These are plain numbers, the same on all ranks, and none is a decision. */
#ifndef TERRACE_FACTS_H
#define TERRACE_FACTS_H

#include "system/row_facts.h"

/* One axis dominates another at a point if its coupling there is 1.5, 2.5 or 1,000 times stronger. */
typedef enum { DOMINATES_SLIGHTLY, DOMINATES_CLEARLY, DOMINATES_EXTREMELY, DOMINANCES } Dominance;

/* From a sample of the points. */
typedef struct {
  double dominated[DOMINANCES][3][3]; /* the share of the points where axis [a] dominates axis [b] */
  bool rotating; /* two components drive each other with opposite signs, as the parts of a complex unknown do */
  bool jumps;    /* some coupling changes abruptly */
  double skewed; /* the share of the points where a flow outweighs diffusion, or converges or diverges */
} Strength;

/* The regions that are barely connected, counted in a few windows and scaled to the whole grid. */
typedef struct {
  double regions;   /* beyond the first in each window */
  double irregular; /* those of them whose interfaces do not follow the grid */
  double disorder;  /* the share of the windows in which the couplings change from plane to plane, along several axes */
} ThinFeatures;

/* Negative row sums make waves, as in Helmholtz's equation. */
typedef struct {
  double square;    /* of the largest wave number, times that of the spacing; zero where there are no waves */
  int point[3];     /* where that is */
  double misplaced; /* the modes whose eigenvalue a level of the finest spacing would give the wrong sign */
} Waves;

typedef struct {
  RowFacts rows;
  bool sparse;           /* the rows lie on no grid, or fill little of one, and are not read into stencils */
  bool remainder;        /* a few entries fit no stencil, and are carried beside them */
  bool has_matrix;       /* the rows come from an assembled one, which has whatever the stencils leave out */
  bool has_rapid_solver; /* the library was built with it */
  int ranks;
  int factoring_ranks; /* that can share a factorisation */

  bool surveyed; /* the rest is zero until then */
  Strength strength;
  ThinFeatures features;
  Waves waves;
  bool lacks_diffusion; /* centred differences of a fast flow give couplings of the wrong sign */
  bool elements;        /* of a solid, which couple opposite corners of a cell; stiff bodies are found by those */
  bool stiff_bodies;
  bool products; /* it is a symmetric star, whose couplings seem to be products of a factor for each axis */
  struct {
    int layers; /* zero unless every row has been found separable, with even spacing within the layers */
    int factor; /* the largest prime factor of a transform's length */
  } separable;
} Facts;

/* From every point of a level. */
typedef struct {
  bool jumps;  /* the couplings on a point's two sides differ greatly */
  bool ridges; /* points are coupled far more weakly along an axis that is coarsened than along another, and they are
                  more than a few lone tips of a thick region */
} Roughness;

typedef struct {
  int number; /* zero is the finest */
  int size[3];
  bool star, symmetric;
  Strength strength;
  bool lumped; /* the coarser level's operator could be lumped, and was */
  Roughness roughness;
} LevelFacts;

/* Relaxation is safe where no row's other entries outweigh its diagonal by this share. */
static const double HARMLESS_EXCESS = 0.01;

/* Up to this contrast no region is barely connected, and no body is stiff. */
static const double MILD_CONTRAST = 100;

/* Waves whose phase changes by fewer radians than this across the grid are too long to matter. */
static const double HARMLESS_PHASE = 6;

static inline bool IsDominant(const RowFacts *rows)
{
  return rows->excess < HARMLESS_EXCESS;
}

static inline bool IsWide(const Facts *facts)
{
  return facts->has_matrix && !facts->rows.faithful;
}

static inline bool MayHaveWaves(const RowFacts *rows)
{
  return (rows->dof == 1 || rows->solid) && rows->symmetric;
}

/* A bound on that change of phase. For -lap u - k^2 u the excess is (k h)^2 over twice the dimension. */
static inline double MostPhase(const RowFacts *rows)
{
  return SizeLongest(rows->size) * sqrt(2 * rows->dim * rows->excess);
}

#endif
