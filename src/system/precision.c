#include "system/precision.h"

#include "base/tuning.h"

static double Slenderness(const Grid *grid)
{
  int shortest = GridLongestAxis(grid);

  for (int axis = 0; axis < 3; axis++)
    if (grid->size[axis] > 1) shortest = PetscMin(shortest, grid->size[axis]);
  return (double)GridLongestAxis(grid) / shortest;
}

Precision PrecisionChoose(PrecisionRequest request, PrecisionEvidence evidence)
{
  const double longest = GridLongestAxis(evidence.grid);

  if (request.setting) return request.setting == PC_TERRACE_PRECISION_SINGLE ? PRECISION_SINGLE : PRECISION_DOUBLE;
  if (request.linearity == LINEARITY_NEEDED) return PRECISION_DOUBLE;
  /* A rough medium takes so many iterations that their span needs more memory than double precision. */
  if (request.linearity == LINEARITY_WITHIN_SOLVE && evidence.line_contrast > SEPARATING_CONTRAST)
    return PRECISION_DOUBLE;
  /* A grid that is solved directly as it stands should be solved to the last digit. */
  if (GridPoints(evidence.grid) <= COARSEST_UNKNOWNS) return PRECISION_DOUBLE;
  if (request.single_pass && longest > SINGLE_PRECISION_FULL_POINTS) return PRECISION_DOUBLE;
  /* The row sums keep a constant's image free of rounding, but not a rotation's, which a slender solid mostly is. */
  if (evidence.elastic && PetscSqr(longest * Slenderness(evidence.grid)) < SINGLE_PRECISION_CONDITION)
    return PRECISION_SINGLE;
  if (evidence.components > 1) return PRECISION_DOUBLE;
  /* A region that only such a shift holds gets a correction so large that its rounding swamps the rest. */
  if (request.pieces == PIECES_CHOSEN && evidence.faint_shift) return PRECISION_DOUBLE;
  if (request.pieces != PIECES_RULED_OUT && evidence.line_contrast > SEPARATING_CONTRAST &&
      evidence.contrast < SINGLE_PRECISION_RANGE)
    return PRECISION_SINGLE;
  return evidence.condition < SINGLE_PRECISION_CONDITION ? PRECISION_SINGLE : PRECISION_DOUBLE;
}
