/* A matrix whose rows are not in place, as a source of rows. */
#ifndef TERRACE_EMBEDDED_SOURCE_H
#define TERRACE_EMBEDDED_SOURCE_H

#include "layout/embedding.h"
#include "layout/source.h"

/* Collective. The matrix must have the pattern that was embedded, and the embedding must outlast the source. */
PetscErrorCode EmbeddedSourceCreate(const Embedding *embedding, Mat matrix, RowSource **source);
PetscErrorCode EmbeddedSourceDestroy(RowSource **source);

#endif
