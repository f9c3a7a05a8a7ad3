/* The modes of an axis whose spacing varies. They are no sines, so LAPACK finds them, and a dense matrix takes a line
   to them and back. That is the fast diagonalisation of Lynch, Rice and Thomas. */
#ifndef TERRACE_CLASSIC_STRETCHED_AXIS_H
#define TERRACE_CLASSIC_STRETCHED_AXIS_H

#include "base/arena.h"
#include "classic/fft/modal_axis.h"

/* Sets the eigenvalues and the matrices of an axis that has its rows. */
PetscErrorCode StretchedAxisDiagonalise(Arena *arena, ModalAxis *axis);

#endif
