/* Makes waves travel on a coarse level as they do on the finest, to fourth order in the spacing.

   Let a_i be a point's conductance along axis i, -s its row sum, and t_i a wave's phase from point to point. Galerkin
   coarsening raises the wave's eigenvalue by SUM_i r_i a_i t_i^4, where r_i = (1 - (h_i / H_i)^2) / 12. That matters
   near resonance, where SUM_i a_i t_i^2 = s, and there it equals

     SUM_i r_i s t_i^2 - SUM_(i<j) (r_i a_j + r_j a_i) t_i^2 t_j^2.

   These are differences along the edges and across the faces of the cells, so a box stencil can take them away. */
#ifndef TERRACE_DISPERSION_H
#define TERRACE_DISPERSION_H

#include "stencil/operator.h"

typedef struct {
  double conductance[3], shift; /* a and s; all zero at a fixed point */
} WavePoint;

typedef struct {
  const Grid *grid;
  double share[3]; /* r */
  WavePoint *points;
} Dispersion;

/* For a finished operator of one unknown that lies on this rank, and the finest grid above it. */
PetscErrorCode DispersionCreate(Arena *arena, const Operator *op, const Grid *finest, Dispersion *dispersion);

/* Adds the correction of one row to its entries, by offset. The whole stays symmetric. */
void DispersionCorrect(const Dispersion *dispersion, const int at[3], PetscScalar entries[OFFSETS]);

#endif
