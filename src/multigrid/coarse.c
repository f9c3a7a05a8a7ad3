/* A level's transfers and the next level's operator, of the kinds that the settings ask for. */
#include <math.h>
#include "multigrid/hierarchy.h"

PetscErrorCode CoarseTransfer(const Multigrid *multigrid, const Operator *op, unsigned axes, Transfer **transfer)
{
  const PetscBool from_rows =
      (PetscBool)(multigrid->prolongation == WEIGHTS_OPERATOR || multigrid->restriction == WEIGHTS_OPERATOR);

  PetscFunctionBegin;
  PetscCall((from_rows ? TransferCreate : TransferCreateEmpty)(multigrid->arena, op, axes, transfer));
  PetscCall(TransferSetWeights(multigrid->arena, op, multigrid->prolongation, multigrid->restriction, *transfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  DM dm;
  Mat matrix;
  RowSource *source;
} ProgramLevel;

static PetscErrorCode ReleaseMatrix(ProgramLevel *level)
{
  PetscFunctionBegin;
  if (level->source) PetscCall(MatrixSourceDestroy(&level->source));
  PetscCall(MatDestroy(&level->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReleaseProgramLevel(void *object)
{
  ProgramLevel *level = object;

  PetscFunctionBegin;
  PetscCall(ReleaseMatrix(level));
  PetscCall(DMDestroy(&level->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The program's operator on the next grid, on the partition of grid; NULL where it has none that can be used. */
static PetscErrorCode ReadProgramLevel(Multigrid *multigrid, const Grid *grid, Operator **op)
{
  Arena *arena = multigrid->arena;
  const PCTerracePrecision wish = multigrid->system->kernels->precision == PRECISION_SINGLE
                                      ? PC_TERRACE_PRECISION_SINGLE
                                      : PC_TERRACE_PRECISION_DOUBLE;
  ProgramLevel *level;
  System *system;
  Move *move;

  PetscFunctionBegin;
  *op = NULL;
  PetscCall(ArenaNew(arena, 1, &level));
  PetscCall(ArenaAdopt(arena, ReleaseProgramLevel, level));
  PetscCall(multigrid->settings.program.coarsen(multigrid->program_grid, grid->size, &level->dm, &level->matrix));
  multigrid->program_grid = level->dm;
  if (!level->dm) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatrixSourceCreate(level->dm, level->matrix, &level->source));
  PetscCall(SystemCreate(arena, level->source, wish, &system));
  PetscCheck(!level->source->failure.kind, grid->comm, PETSC_ERR_ARG_WRONG,
             "The matrix that the program made for a coarse grid cannot be used; try -pc_terrace_coarse_operator "
             "galerkin. %s",
             level->source->failure.message);
  PetscCall(ReleaseMatrix(level));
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

static PetscErrorCode ScaleCoefficients(Coefficients *table, double scale)
{
  const Grid *grid = table->grid;
  const Precision precision = table->kernels->precision;

  PetscFunctionBegin;
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      const ptrdiff_t line = GridLineNumber(grid, j, k);
      char *draft;

      PetscCall(CoefficientsDraft(table, &draft));
      for (ptrdiff_t n = 0; n < (ptrdiff_t)(table->bytes / precision); n++)
        ValueSet(precision, draft, n, scale * ValueGet(precision, table->line[line], n));
      CoefficientsCommit(table, line, table->bytes);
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

PetscErrorCode CoarseRediscretize(Multigrid *multigrid, Level *level, const Operator *op, Operator **coarse)
{
  const PetscBool cells = (PetscBool)(multigrid->prolongation == WEIGHTS_CONSTANT);
  Operator *program = NULL;

  PetscFunctionBegin;
  PetscCall(TransferAverage(multigrid->arena, level->transfer, op, cells, coarse));
  if (multigrid->program_grid) PetscCall(ReadProgramLevel(multigrid, level->transfer->coarse, &program));
  if (program) PetscCall(Substitute(program, coarse));
  level->coarsening = program ? COARSENING_PROGRAM : COARSENING_AVERAGE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
