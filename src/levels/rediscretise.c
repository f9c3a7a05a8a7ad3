/* Coarse operators that are the equation on the coarse grid, in place of the Galerkin product. */
#include <math.h>
#include "levels/hierarchy.h"
#include "levels/transfer/geometric.h"

/* The program's operator on the next grid, on the partition of grid; NULL where it has none that can be used. */
static PetscErrorCode ReadProgramLevel(Hierarchy *hierarchy, const Grid *grid, Operator **op)
{
  CoarseRows *program = &hierarchy->program;
  Arena *arena = hierarchy->arena;
  RowSource *source;
  System *system;
  Move *move;

  PetscFunctionBegin;
  PetscCall(program->next(program->context, grid->size, &source));
  if (!source) program->next = NULL;
  if (!source) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SystemCreate(arena, source, PrecisionFixed(hierarchy->system->kernels->precision), &system));
  PetscCheck(!source->failure.kind, grid->comm, PETSC_ERR_ARG_WRONG,
             "The matrix that the program made for a coarse grid cannot be used; try -pc_terrace_coarse_operator "
             "galerkin. %s",
             source->failure.message);
  PetscCall(MoveCreate(arena, system->grid, grid, &move));
  PetscCall(OperatorMove(arena, system->op, move, grid, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor that gives a program's rows the scale of the averaged ones. Programs scale by some power of the spacing,
   so a factor near a power of two is taken to be that. */
static PetscErrorCode MeasureScale(const Stencil *program, const Stencil *averaged, double *scale)
{
  const Grid *grid = program->grid;
  double sums[2] = {0, 0};

  PetscFunctionBegin;
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++)
      for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++) {
        const double from = StencilDiagonal(program, x, j, k), to = StencilDiagonal(averaged, x, j, k);

        if (from * to <= 0) continue;
        sums[0] += log2(to / from);
        sums[1]++;
      }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, grid->comm));
  const double power = sums[1] > 0 ? sums[0] / sums[1] : 0;

  *scale = exp2(fabs(power - round(power)) < 0.25 ? round(power) : power);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaleCoefficients(Coefficients *coefficients, double scale)
{
  const Grid *grid = coefficients->grid;
  const Precision precision = coefficients->kernels->precision;

  PetscFunctionBegin;
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      const ptrdiff_t line = GridLineNumber(grid, j, k);
      char *draft;

      PetscCall(CoefficientsDraft(coefficients, &draft));
      for (ptrdiff_t n = 0; n < (ptrdiff_t)(coefficients->bytes / precision); n++)
        ValueSet(precision, draft, n, scale * ValueGet(precision, coefficients->line[line], n));
      CoefficientsCommit(coefficients, line, coefficients->bytes);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales the program's operator as the averaged one is, which it then replaces. */
static PetscErrorCode Substitute(Operator *program, Operator **averaged)
{
  const int n = program->components;
  double scale = 1;

  PetscFunctionBegin;
  for (int row = 0; row < n; row++) {
    PetscCall(MeasureScale(OperatorStencil(program, row, row), OperatorStencil(*averaged, row, row), &scale));
    for (int column = 0; column < n; column++) {
      Stencil *stencil = OperatorStencil(program, row, column), *replaced = OperatorStencil(*averaged, row, column);

      if (replaced) StencilRelease(replaced);
      if (!stencil) continue;
      PetscCall(ScaleCoefficients(stencil->forward, scale));
      PetscCall(ScaleCoefficients(stencil->backward, scale));
    }
  }
  *averaged = program;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelRediscretise(Hierarchy *hierarchy, Level *level, Operator **coarse)
{
  const PetscBool cells = (PetscBool)(hierarchy->plan->prolongation == PC_TERRACE_PROLONGATION_CONSTANT);
  Operator *program = NULL;

  PetscFunctionBegin;
  PetscCall(TransferAverage(hierarchy->arena, level->transfer, level->operators[0].op, cells, coarse));
  /* The program's coarse grid must be the one that the prolongation starts from. */
  if (hierarchy->program.next && hierarchy->program.cells == cells)
    PetscCall(ReadProgramLevel(hierarchy, level->transfer->coarse, &program));
  if (program) PetscCall(Substitute(program, coarse));
  level->from_program = program != NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
