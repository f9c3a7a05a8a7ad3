/* The coefficients of cyclic reduction. */
#include "base/tuning_classic.h"
#include "classic/common.h"
#include "classic/fft/reduction.h"

enum { FIRST, MIDDLE, LAST, PROBES };

/* From one layer to the next, the change in the scaling that makes their couplings symmetric. */
static double Growth(const LayerStencil *layer)
{
  return sqrt(layer[0].upper / layer[0].within[0] * layer[1].within[0] / layer[1].lower);
}

const char *ReductionObstacle(const Separable *separable)
{
  double scale = 1, least = 1, most = 1;

  if (separable->modal[0].row) return "no axis is uniform";
  if (separable->modal[0].count == 1 || separable->modal[1].count > 1) return "the unknowns do not form a 2D grid";
  if (!SeparableIsDominant(separable)) return "the matrix is not diagonally dominant";
  for (int n = 0; n < separable->layers; n++) {
    const LayerStencil *layer = &separable->layer[n];

    if (layer->within[0] == 0 || (n && (layer[-1].upper == 0 || layer->lower == 0))) return "some couplings are zero";
    if (n) scale *= Growth(layer - 1);
    least = PetscMin(least, scale);
    most = PetscMax(most, scale);
  }
  return most <= REDUCTION_MOST_SCALING * least ? NULL : "convection or contrast is too strong for it to be accurate";
}

static PetscBool SameLayers(const Separable *separable, const PartialFractions *a, const PartialFractions *b)
{
  const int shift = b->first - a->first;

  if (b->middle - a->middle != shift || b->last - a->last != shift) return PETSC_FALSE;
  if (a->first == 0 || b->last == separable->layers - 1) return PETSC_FALSE;
  for (int n = a->first - 1; n <= a->last + 1; n++)
    if (!LayersAgree(&separable->layer[n], &separable->layer[n + shift])) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* The block's tridiagonal part, with each row divided by its coupling within the layer, made symmetric. */
static void Symmetrise(const LayerStencil *layer, int count, double diagonal[], double off[])
{
  for (int n = 0; n < count; n++) {
    diagonal[n] = (layer[n].sum + layer[n].lower + layer[n].upper) / layer[n].within[0];
    if (n) off[n - 1] = -sqrt(layer[n - 1].upper / layer[n - 1].within[0] * layer[n].lower / layer[n].within[0]);
  }
}

static PetscBool IsMirrored(int count, int middle, const double diagonal[], const double off[])
{
  if (count != 2 * middle + 1) return PETSC_FALSE;
  for (int n = 0; n < middle; n++)
    if (fabs(diagonal[n] / diagonal[count - 1 - n] - 1) + fabs(off[n] / off[count - 2 - n] - 1) >
        2 * EQUAL_LAYERS_TOLERANCE)
      return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Finds the eigenvalues and the probed entries of the eigenvectors. In a block that is its own mirror image, half of
   them vanish in the middle and are left out; the others are those of the block's lower half. */
static PetscErrorCode Diagonalise(int *count, int middle, double diagonal[], double off[], double probe[])
{
  const PetscBool fold = (PetscBool)(middle > 0 && IsMirrored(*count, middle, diagonal, off));

  PetscFunctionBegin;
  if (fold) {
    *count = middle + 1;
    off[middle - 1] *= PETSC_SQRT2;
  }
  probe[FIRST * *count] = probe[LAST * *count + (fold ? 0 : *count - 1)] = fold ? 1 / PETSC_SQRT2 : 1;
  probe[MIDDLE * *count + middle] = 1;
  PetscCall(TridiagonalEigen(*count, diagonal, off, PROBES, probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PartialFractionsFind(Arena *arena, const Separable *separable, const PartialFractions *previous,
                                    PartialFractions *expansion)
{
  const LayerStencil *layer = separable->layer, *first = &layer[expansion->first], *last = &layer[expansion->last];
  const int length = expansion->last - expansion->first + 1, layers = separable->layers;
  double *diagonal, *off, *probe, scale[2] = {1, 1}; /* of the first and the last layer, the middle's being one */
  Fraction *fractions;

  PetscFunctionBegin;
  PetscAssert(expansion->first <= expansion->middle && expansion->middle <= expansion->last, PETSC_COMM_SELF,
              PETSC_ERR_PLIB, "The layer to eliminate lies outside its block");
  if (previous && SameLayers(separable, previous, expansion)) {
    expansion->count = previous->count;
    expansion->fractions = previous->fractions;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArenaNew(arena, (2 + PROBES) * length, &diagonal));
  off = diagonal + length;
  probe = off + length;
  expansion->count = length;
  Symmetrise(first, length, diagonal, off);
  PetscCall(Diagonalise(&expansion->count, expansion->middle - expansion->first, diagonal, off, probe));
  for (int n = expansion->first; n < expansion->middle; n++) scale[0] /= Growth(&layer[n]);
  for (int n = expansion->middle; n < expansion->last; n++) scale[1] *= Growth(&layer[n]);
  /* At a wall these are the other end's couplings outwards, which are zero. */
  const double inward[2] = {layer[(expansion->first + layers - 1) % layers].upper,
                            layer[(expansion->last + 1) % layers].lower};
  const double outward[2] = {first->lower / first->within[0], last->upper / last->within[0]};

  PetscCall(ArenaNew(arena, expansion->count, &fractions));
  for (int f = 0; f < expansion->count; f++) {
    const double middle = probe[MIDDLE * expansion->count + f], within = layer[expansion->middle].within[0];

    fractions[f].shift = PetscMax(diagonal[f], 0);
    fractions[f].own = middle * middle / within;
    for (int side = 0; side < 2; side++) {
      const double product = middle * probe[(side ? LAST : FIRST) * expansion->count + f];

      fractions[f].to[side] = inward[side] * product / (scale[side] * within);
      fractions[f].from[side] = outward[side] * product * scale[side];
    }
  }
  expansion->fractions = fractions;
  ArenaPut(arena, diagonal);
  PetscFunctionReturn(PETSC_SUCCESS);
}
