#include "base/failure.h"

#include <stdarg.h>
#include <stdio.h>

void FailureRecord(Failure *failure, FailureKind kind, const char *format, ...)
{
  va_list arguments;

  if (failure->kind) return;
  failure->kind = kind;
  va_start(arguments, format);
  /* NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): misreported when several files are checked in one run */
  (void)vsnprintf(failure->message, sizeof failure->message, format, arguments);
  va_end(arguments);
}

PetscErrorCode FailureAgree(MPI_Comm comm, Failure *failure)
{
  PetscMPIInt rank, size, first;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  first = failure->kind ? rank : size;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm));
  if (first < size) PetscCallMPI(MPI_Bcast(failure, (PetscMPIInt)sizeof *failure, MPI_BYTE, first, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
