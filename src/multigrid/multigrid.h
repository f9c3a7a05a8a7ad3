/* Multigrid on a system read from a row source. Vectors hold this rank's points along x, y and z. */
#ifndef TERRACE_MULTIGRID_H
#define TERRACE_MULTIGRID_H

#include "multigrid/settings.h"
#include "survey/bodies.h"

typedef struct Multigrid Multigrid;

PetscErrorCode MultigridCreate(Multigrid **multigrid);
PetscErrorCode MultigridDestroy(Multigrid **multigrid);

/* Builds the levels, reusing the memory of the last set-up. The source is not kept. Where the rows are at fault,
   failure says why on every rank, and the multigrid cannot be applied. */
PetscErrorCode MultigridSetUp(Multigrid *multigrid, const Settings *settings, RowSource *source, Failure *failure);

/* Whether the precision that set-up chose will do for a caller with this need. */
PetscBool MultigridSuits(const Multigrid *multigrid, Linearity linearity);

typedef struct {
  PetscBool adjoint;   /* apply the conjugate transpose */
  PetscBool symmetric; /* reverse the sweeps after the correction, which CG needs and costs some convergence */
  PetscBool full;      /* full multigrid, whatever the settings say */
  PetscBool linear;    /* with all such applications since MultigridBeginSolve(), in single precision too */
  int cycles;          /* in place of the settings' number, where positive */
} Application;

void MultigridBeginSolve(Multigrid *multigrid);

/* Whether the linear applications since then have been too many to be kept so. */
PetscBool MultigridLinearityLapsed(const Multigrid *multigrid);

/* The true residual that the rounding of such an application leaves, as a share of its input; zero if there is none. */
double MultigridResidualNoise(const Multigrid *multigrid);

/* output = approximately A^-1 input, from a zero guess. The two may not be the same array.
   failure is set on every rank, or cleared. */
PetscErrorCode MultigridApply(Multigrid *multigrid, Application how, const PetscScalar *input, PetscScalar *output,
                              Failure *failure);

/* Whether the system's rows are held in double precision, which MultigridIterate() needs. The same on all ranks. */
PetscBool MultigridCanIterate(const Multigrid *multigrid);

/* One step of Richardson's iteration: solution += z and residual = input - A z, for z = M input. input may be
   residual. With from_zero the solution is overwritten. */
PetscErrorCode MultigridIterate(Multigrid *multigrid, Application how, const PetscScalar *input, PetscBool from_zero,
                                PetscScalar *solution, PetscScalar *residual, PetscReal *norm, Failure *failure);

/* The stiff bodies whose motions the cycle leaves to its caller. */
const Bodies *MultigridBodies(const Multigrid *multigrid);

/* Fills a vector, where there are such bodies. What an entry gets depends on which: */
enum {
  LABEL_BODY = -2,   /* its body's number, or -1 where it has none */
  LABEL_UNKNOWN = -1 /* its unknown; and for 0 to 2, its point's position along that axis */
};
void MultigridLabelBodies(const Multigrid *multigrid, int which, PetscScalar labels[]);

/* Whether the grid is 1D, the matrix has more than its levels do, and the user left them to Terrace. */
PetscBool MultigridIsWideLine(const Multigrid *multigrid);

int MultigridLevels(const Multigrid *multigrid);
Precision MultigridPrecision(const Multigrid *multigrid);

/* Each level's size, stencil, smoother, ranks and memory. Collective; viewer is ASCII. A caller that chooses the
   number of cycles in each application leaves out that count. */
PetscErrorCode MultigridView(const Multigrid *multigrid, PetscBool counts_cycles, PetscViewer viewer);

/* Registers the log events; repeatable. */
PetscErrorCode MultigridRegisterEvents(void);

#endif
