/* Gathers the facts of survey/facts.h. A dear measurement is left out where a cheap one shows that it would find
   nothing. All of these are collective. */
#ifndef TERRACE_SURVEY_H
#define TERRACE_SURVEY_H

#include "survey/bodies.h"
#include "survey/facts.h"
#include "system/system.h"

/* Adds to facts what the system's stencils show. */
PetscErrorCode SurveySystem(Arena *arena, const System *system, Facts *facts, Bodies *bodies);

/* These need an operator's ghosts. The sample does not depend on the partition. Only a full one has jumps and flows. */
PetscErrorCode SurveyStrength(const Operator *op, PetscBool full, Strength *strength);
PetscErrorCode SurveyThinFeatures(Arena *arena, const Stencil *stencil, ThinFeatures *features);
PetscErrorCode SurveyProducts(const Stencil *stencil, bool *products);
PetscErrorCode SurveyWaves(const Operator *op, Waves *waves);

/* For a finished operator that is coarsened along some axes, and relaxed by lines along others. Couplings differ
 * greatly if by more than ratio. */
PetscErrorCode SurveyRoughness(const Operator *op, unsigned coarsened, unsigned lines, double ratio,
                               Roughness *roughness);

/* Collective. The block size, and the excess of a sample of the rows. */
PetscErrorCode SurveyMatrix(Mat matrix, RowFacts *rows);

#endif
