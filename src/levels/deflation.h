/* A solve for the motions of stiff bodies, before and after the cycle. With Z the motions, Q = Z (Z' A Z)^-1 Z'
   and M the cycle, the whole is Q + (1 - Q A) M (1 - A Q), which is symmetric if M is. It works on the user's rows. */
#ifndef TERRACE_DEFLATION_H
#define TERRACE_DEFLATION_H

#include "levels/direct/direct.h"
#include "survey/bodies.h"
#include "layout/layout.h"
#include "system/system.h"

/* Starts zeroed. */
typedef struct {
  Mat motions, forces; /* Z and A Z; NULL where there are no bodies */
  Direct *solver;
  Mat energy; /* Z' A Z, where it is too large to factor and is relaxed instead */
  Vec load, amplitudes, remainder;
  PetscBool given; /* the motions are the matrix's near null space */
} Deflation;

/* Collective. matrix is AIJ, and was read into system from this layout. Its near null space is the layout's
   matrix's. owner is as in a DirectRequest. The arena releases what is made. */
PetscErrorCode DeflationCreate(Arena *arena, Layout *layout, const System *system, Mat matrix, const Bodies *bodies,
                               PetscObject owner, Deflation *deflation, Failure *failure);

/* Collective. The first replaces b by what the cycle is to solve for, and the second completes the cycle's answer. */
PetscErrorCode DeflationBegin(const Deflation *deflation, Vec *b);
PetscErrorCode DeflationEnd(const Deflation *deflation, Vec x);

#endif
