/* A model's system with a solver, and the checks that many tests make of them. */
#ifndef TERRACE_TESTS_FIXTURE_H
#define TERRACE_TESTS_FIXTURE_H

#include <terrace.h>
#include "support/model.h"

typedef struct {
  Model model;
  DM grid;
  Mat A;
  Vec solution, b; /* b = A solution */
  Vec x;
  KSP ksp;
  PC pc;
} Fixture;

/* A model's system, and a solver of this type with Terrace's multigrid that stops at 1e-8 and reads the options. */
PetscErrorCode FixtureCreate(MPI_Comm comm, const Model *model, KSPType type, Fixture *fixture);

/* That solver alone, for a fixture whose grid, A and b the caller has made. */
PetscErrorCode FixtureCreateSolver(Fixture *fixture, KSPType type);

/* On all ranks, for SOR, ADI and the FFT solver: it stops at 1e-10, and the solution is noise, with an imaginary part
   where scalars have one. */
PetscErrorCode FixtureCreateClassic(const Model *model, KSPType ksp_type, PCType pc_type, Fixture *fixture);

PetscErrorCode FixtureDestroy(Fixture *fixture);

/* Has the solver read these options, and no others. */
PetscErrorCode FixtureSetOptions(Fixture *fixture, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* New values in the same matrix, and a new right-hand side. */
PetscErrorCode FixtureAssemble(Fixture *fixture, const Model *model);

/* A function's value at each unknown. */
typedef PetscScalar PointFunction(const Model *model, const int at[3], int unknown, const void *context);
PetscErrorCode FixtureSample(const Fixture *fixture, PointFunction *function, const void *context, Vec vector);

/* Noise, plus a smooth part of this size; or noise that is zero at fixed points. */
PetscErrorCode FixtureFill(const Fixture *fixture, uint64_t seed, double smooth, Vec vector);
PetscErrorCode FixtureFillFreePoints(const Fixture *fixture, uint64_t seed, Vec vector);

/* Makes the solution the product of sines with so many half waves along each axis. */
PetscErrorCode FixtureSetWaves(Fixture *fixture, const int waves[3]);

/* The row of the first unknown of a point. */
PetscErrorCode FixtureRow(const Fixture *fixture, int x, int y, PetscInt *row);

/* Sets a point's entry in a vector or, if that is NULL, on the matrix's diagonal. */
PetscErrorCode FixtureSetEntry(const Fixture *fixture, Vec vector, int x, int y, PetscScalar value);

PetscErrorCode FixtureResidual(const Fixture *fixture, PetscReal *relative);

PetscErrorCode FixtureSolveByLU(const Fixture *fixture, Vec x);

/* Fails unless the solution is within a relative distance of LU's. */
PetscErrorCode FixtureExpectAnswerOfLU(const Fixture *fixture, PetscReal distance);

/* Solves, and fails unless that converged within so many iterations to a true relative residual below residual.
   It prints both counts, from which a bound is set: one or two above the largest of any build and partition. */
PetscErrorCode FixtureSolve(Fixture *fixture, const char *name, PetscInt most, PetscReal residual,
                            PetscInt *iterations);

/* v . M u, or v . M^T u, for the preconditioner M and noise on the free points with the seeds v and u. */
PetscErrorCode FixtureForm(const Fixture *fixture, uint64_t v, bool transpose, uint64_t u, PetscScalar *value);

/* Fails unless v . M u = u . M v, to rounding. */
PetscErrorCode FixtureExpectSymmetric(const Fixture *fixture);

/* Fails unless the text of -ksp_view has this in it. */
PetscErrorCode FixtureExpectView(const Fixture *fixture, const char *text);

/* Checks -cases seeds from -first, with the count divided by one_in. cases is the default. */
PetscErrorCode CheckSeeds(PetscErrorCode (*check)(uint64_t seed), PetscInt cases, PetscInt one_in);

/* Checks the models of -cases seeds from -first that fit on the ranks. Each may take -most iterations, which check adds
   to total, and together they may take -most_in_all. */
typedef PetscErrorCode ModelCheck(const Model *model, PetscInt most, PetscInt *total);
PetscErrorCode CheckSeededModels(Model (*draw)(uint64_t seed), ModelCheck *check, PetscInt most);

/* What Terrace said, by error or on the standard error stream, between Listen() and ExpectSaid(). */
typedef struct {
  char text[1024];
  FILE *stream;
} Transcript;

PetscErrorCode Listen(Transcript *transcript);
PetscErrorCode ExpectSaid(Transcript *transcript, const char *cause, const char *place);

/* Solves, and fails unless Terrace says both of these. reason may be NULL. */
PetscErrorCode FixtureSolveSaying(const Fixture *fixture, const char *cause, const char *place,
                                  KSPConvergedReason *reason);

/* Fails unless call raises an error on every rank, with both of these in its message. */
PetscErrorCode ExpectError(PetscErrorCode (*call)(KSP), KSP ksp, const char *found, const char *remedy);

/* Fails unless reading these options, or else setting up, raises an error that has these words. */
PetscErrorCode FixtureExpectRefusal(Fixture *fixture, const char *options, const char *words);

#endif
