/* What a system knows of its rows, in the user's own order. */
#ifndef TERRACE_LABELS_H
#define TERRACE_LABELS_H

#include "layout/layout.h"
#include "system/system.h"

/* A row's position along each of the grid's own axes, its unknown at that point, and the factor that it was given. */
typedef enum { LABEL_X, LABEL_Y, LABEL_Z, LABEL_UNKNOWN, LABEL_SCALE } RowLabel;

/* Collective. The system must have been read from this layout. */
PetscErrorCode SystemLabelRows(const System *system, Layout *layout, RowLabel label, Vec labels);

#endif
