/* Terrace in place of a program's direct solver. Such a program sets KSPPREONLY and takes one application for the
   solution, so where the options have put Terrace there, an application iterates until only rounding is left. */
#ifndef TERRACE_STAND_IN_H
#define TERRACE_STAND_IN_H

#include <stdbool.h>
#include "base/failure.h"

/* For a PC that is being given one of Terrace's types: whether the options chose it. */
PetscErrorCode ChosenByOptions(PC pc, PCType name, bool *chosen);

/* For such a PC's KSPPREONLY, or the PC where its KSP is not known: whether the program, and not its user or another
 * PC, wants that. */
PetscErrorCode StandsInForDirectSolver(PetscObject solver, bool *stands_in);

/* Collective. Solves with the PC's operator, or its transpose, by FGMRES under the PC itself. If that fails, failure
   says so on every rank. */
PetscErrorCode SolveToRounding(PC pc, PetscBool transpose, Vec b, Vec x, Failure *failure);

#endif
