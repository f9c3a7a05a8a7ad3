/* What the worker and the probe both need to measure a solver and to tell the driver. */
#ifndef TERRACE_COMPARE_MEASURE_H
#define TERRACE_COMPARE_MEASURE_H

#include <petscsnes.h>
#include <stdbool.h>

#include "record.h"

/* Appends a line to the driver's file, from rank 0 of comm. */
void Record(MPI_Comm comm, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* From now on PETSc's first error is recorded as a refusal, and ends the process. */
PetscErrorCode RecordErrors(void);
/* The "system" line. The grid may be NULL or not a DMDA. */
PetscErrorCode RecordSystem(MPI_Comm comm, DM grid, PetscInt unknowns, bool nonlinear, bool symmetric);

/* Monitors that record "point" lines. Call HistoryStart() before each solve, with the time that earlier solves took and
   the norm to which residuals are relative. */
PetscErrorCode RecordKSPHistory(KSP ksp);
PetscErrorCode RecordSNESHistory(SNES snes);
void HistoryStart(double seconds_so_far, double norm);

/* The levels PETSc can make by halving the grid, down to about five points per axis; 1 without a DMDA. */
PetscErrorCode CountLevels(DM grid, int *levels);
/* Gives DMDA_Q0 interpolation to a DMDA that PETSc cannot halve as vertices, since even sizes halve only as cells.
   halved is the grid if it was changed, and otherwise NULL. */
PetscErrorCode HalveAsCells(DM grid, DM *halved);
PetscErrorCode IsSymmetric(Mat A, bool *symmetric);
/* The option that names a type this PETSc lacks, as "-pc_type hypre", or an empty string. */
PetscErrorCode FindMissingType(const char *prefix, char missing[], size_t size);

/* "unused" lines for the options that nothing has read, without the prefix. */
PetscErrorCode RecordUnusedOptions(const char *prefix);

typedef struct {
  PetscInt iterations;
  double residual;     /* true and relative */
  double rounding;     /* the least residual that a rounded solution could be expected to have */
  const char *failure; /* the solver's own reason, or NULL */
  PetscBool fell_back; /* Terrace handed the matrix to another solver */
} Answer;

PetscErrorCode AnswerOfKSP(KSP ksp, Vec b, Vec x, Answer *answer);
PetscErrorCode AnswerOfSNES(SNES snes, Vec x, double first_norm, Answer *answer);
PetscErrorCode ResidualNorm(SNES snes, Vec x, double *norm);
/* Records a status unless the answer meets the tolerance, and says whether it does. */
bool Judge(MPI_Comm comm, const Answer *answer, double tolerance);

#endif
