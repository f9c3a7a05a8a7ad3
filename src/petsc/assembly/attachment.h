/* What the fast insertion and the fast product share. Each hangs its context on the matrix, and holds only while the
   pattern is the one that it saw. */
#ifndef TERRACE_ATTACHMENT_H
#define TERRACE_ATTACHMENT_H

#include <petsc/private/matimpl.h>
#include "petsc/assembly/assembly.h"

/* A sequential AIJ matrix, which is the whole or has the columns of this rank. */
typedef struct {
  PetscObjectId id;
  PetscObjectState pattern;
  PetscErrorCode (*destroy)(Mat);
  const PetscInt *start, *columns;
  PetscScalar *values;
} Block;

static inline PetscErrorCode BlockTake(Mat matrix, Block *block)
{
  *block = (Block){.id = ((PetscObject)matrix)->id, .pattern = matrix->nonzerostate, .destroy = matrix->ops->destroy};
  return MatSeqAIJGetCSRAndMemType(matrix, &block->start, &block->columns, &block->values, NULL);
}

/* A subclass, such as one for a GPU, has a destructor of its own. A new preallocation may replace the arrays without
   raising the state. */
static inline bool BlockHolds(const Block *block, Mat matrix)
{
  const PetscInt *columns;
  PetscScalar *values;

  return ((PetscObject)matrix)->id == block->id && matrix->nonzerostate == block->pattern &&
         matrix->ops->destroy == block->destroy && !MatSeqAIJGetCSRAndMemType(matrix, NULL, &columns, &values, NULL) &&
         columns == block->columns && values == block->values;
}

static inline PetscErrorCode ContextAttach(Mat matrix, const char name[], void *context,
                                           PetscErrorCode (*destroy)(TerraceDestroyArgument))
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, context));
  PetscCall(TerraceContainerSetDestroy(container, destroy));
  PetscCall(PetscObjectCompose((PetscObject)matrix, name, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* context is the address of a pointer. That is NULL after an operation in place, which may keep a matrix's functions
   and drop all else. */
static inline PetscErrorCode ContextFind(Mat matrix, const char name[], void *context)
{
  PetscContainer container;

  PetscFunctionBegin;
  *(void **)context = NULL;
  PetscCall(PetscObjectQuery((PetscObject)matrix, name, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
