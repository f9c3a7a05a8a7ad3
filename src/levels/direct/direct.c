#include "levels/direct/direct.h"

#include <math.h>

/* Beside entries of size one, a pivot below the first marks a null vector, such as a rotation, which rounding on the
   finer levels has blurred. One below the second is rounding in the factorisation itself. */
#define VANISHING_PIVOT 1e-12
#define LOST_PIVOT 2e-15
/* The root of the machine's precision: the error of moving a pivot by this much equals that of dividing by it. */
#define NUDGED_PIVOT 1.5e-8
/* Backward errors. Above the first, the next method is tried; above the second, the last one has failed. */
#define GOOD_ERROR 1e-10
#define USELESS_ERROR 1e-5
/* A solution that misses by more, though its backward error is small, has moved along a null vector. */
#define NULL_VECTOR_MISS 1e-4

enum {
  /* Up to here the grid's own order fills in little, and finding a better one would take longer than it saved. */
  NATURALLY_ORDERED_UNKNOWNS = 400,
  MOST_REFINEMENTS = 4,
};

typedef enum { METHOD_BLOCKS, METHOD_PINNED, METHOD_NUDGED, METHOD_PACKAGE } Method;

struct Direct {
  DirectRequest request;
  PetscOptions options;
  char prefix[256];
  PetscBool configured; /* the user gave the KSP options, so the solves go through it */
  Method method;
  int refinements;
  Mat matrix, factors; /* no factors if the user chose a PC other than LU */
  KSP ksp;             /* none for PETSc's LU without options: it takes as long to make as a small grid's levels */
  double *scale;       /* of each row and column */
  Vec b, x, residual, correction;
  PetscInt first, count; /* the caller's rows among those of b */
  VecScatter gather;     /* from part, where each rank has the whole matrix */
  Vec part;
  Direct *adjoint; /* for factors that cannot solve with their transpose, made on first use */
};

MatSolverType DirectPackage(void)
{
  return PetscDefined(HAVE_MUMPS) ? MATSOLVERMUMPS : PetscDefined(HAVE_SUPERLU_DIST) ? MATSOLVERSUPERLU_DIST : NULL;
}

/* Whether the name of any option starts with the owner's prefix and then with start. */
static PetscErrorCode HasOptions(PetscObject owner, const char *start, PetscBool *has)
{
  const char *prefix;
  PetscOptions options;
  char *all, name[300];

  PetscFunctionBegin;
  *has = PETSC_FALSE;
  if (!owner) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectGetOptions(owner, &options));
  PetscCall(PetscObjectGetOptionsPrefix(owner, &prefix));
  PetscCall(PetscSNPrintf(name, sizeof name, " -%s%s", prefix ? prefix : "", start));
  PetscCall(PetscOptionsGetAll(options, &all));
  PetscCall(PetscStrtolower(name));
  PetscCall(PetscStrtolower(all));
  *has = (PetscBool)(strstr(all, name) || strstr(all, name + 1) == all);
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectNeedsOneRank(PetscObject owner, PetscBool *needs)
{
  return HasOptions(owner, "terrace_coarse_pc_", needs);
}

static PetscErrorCode ChoosePrefix(Direct *direct)
{
  PetscObject owner = direct->request.owner;
  const char *prefix = NULL;

  PetscFunctionBegin;
  if (owner) PetscCall(PetscObjectGetOptions(owner, &direct->options));
  if (owner) PetscCall(PetscObjectGetOptionsPrefix(owner, &prefix));
  if (direct->request.coarsest) PetscCall(HasOptions(owner, "terrace_coarse_", &direct->configured));
  PetscCall(PetscSNPrintf(direct->prefix, sizeof direct->prefix, "%sterrace_%s_", prefix ? prefix : "",
                          direct->configured ? "coarse" : "direct"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Replicate(Direct *direct)
{
  PetscInt total;
  Mat *whole;
  IS all;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(direct->matrix, &direct->first, NULL));
  PetscCall(MatGetSize(direct->matrix, &total, NULL));
  PetscCall(MatCreateVecs(direct->matrix, &direct->part, NULL));
  PetscCall(VecScatterCreateToAll(direct->part, &direct->gather, NULL));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, total, 0, 1, &all));
  PetscCall(MatCreateSubMatrices(direct->matrix, 1, &all, &all, MAT_INITIAL_MATRIX, &whole));
  PetscCall(MatDestroy(&direct->matrix));
  PetscCall(MatDuplicate(*whole, MAT_COPY_VALUES, &direct->matrix));
  PetscCall(MatDestroySubMatrices(1, &whole));
  PetscCall(ISDestroy(&all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales by each row's largest entry, which for a definite matrix is on the diagonal or near its size. */
static PetscErrorCode Equilibrate(Direct *direct)
{
  PetscScalar *scale, *empty;
  PetscReal any_empty;
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(MatGetRowMaxAbs(direct->matrix, direct->x, NULL));
  PetscCall(VecGetLocalSize(direct->x, &count));
  PetscCall(PetscMalloc1(count, &direct->scale));
  PetscCall(VecGetArray(direct->x, &scale));
  PetscCall(VecGetArray(direct->b, &empty));
  for (PetscInt n = 0; n < count; n++) {
    empty[n] = scale[n] == 0;
    scale[n] = direct->scale[n] = scale[n] == 0 ? 0 : 1 / sqrt(PetscAbsScalar(scale[n]));
  }
  PetscCall(VecRestoreArray(direct->b, &empty));
  PetscCall(VecRestoreArray(direct->x, &scale));
  PetscCall(MatDiagonalScale(direct->matrix, direct->x, direct->x));
  PetscCall(VecMax(direct->b, NULL, &any_empty));
  if (any_empty <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSetOption(direct->matrix, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(MatSetOption(direct->matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatDiagonalSet(direct->matrix, direct->b, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatConvert() takes quadratic time to count the blocks. */
static PetscErrorCode CopyAsBlocks(Mat matrix, PetscInt block, Mat *copy)
{
  PetscInt rows, length, *lengths, *last_seen;
  const PetscScalar *values;
  const PetscInt *columns;

  PetscFunctionBegin;
  PetscCall(MatGetSize(matrix, &rows, NULL));
  PetscCall(PetscCalloc2((size_t)(rows / block), &lengths, (size_t)(rows / block), &last_seen));
  for (PetscInt row = 0; row < rows; row++) {
    PetscCall(MatGetRow(matrix, row, &length, &columns, NULL));
    for (PetscInt e = 0; e < length; e++) {
      lengths[row / block] += last_seen[columns[e] / block] != 1 + row / block;
      last_seen[columns[e] / block] = 1 + row / block;
    }
    PetscCall(MatRestoreRow(matrix, row, &length, &columns, NULL));
  }
  PetscCall(MatCreateSeqBAIJ(PETSC_COMM_SELF, block, rows, rows, 0, lengths, copy));
  PetscCall(PetscFree2(lengths, last_seen));
  for (PetscInt row = 0; row < rows; row++) {
    PetscCall(MatGetRow(matrix, row, &length, &columns, &values));
    PetscCall(MatSetValues(*copy, 1, &row, length, columns, values, INSERT_VALUES));
    PetscCall(MatRestoreRow(matrix, row, &length, &columns, &values));
  }
  PetscCall(MatAssemblyBegin(*copy, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*copy, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorAlone(Direct *direct, MatOrderingType ordering, const MatFactorInfo *info)
{
  IS rows, columns;
  Mat matrix;

  PetscFunctionBegin;
  if (direct->method == METHOD_BLOCKS)
    PetscCall(CopyAsBlocks(direct->matrix, direct->request.block, &matrix));
  else
    PetscCall(PetscObjectReference((PetscObject)(matrix = direct->matrix)));
  PetscCall(MatGetOrdering(matrix, ordering, &rows, &columns));
  PetscCall(MatGetFactor(matrix, MATSOLVERPETSC, MAT_FACTOR_LU, &direct->factors));
  PetscCall(MatLUFactorSymbolic(direct->factors, matrix, rows, columns, info));
  PetscCall(MatLUFactorNumeric(direct->factors, matrix, info));
  PetscCall(MatDestroy(&matrix));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These calls do nothing to another package's factors, and the options override them. */
static PetscErrorCode PrepareFactors(Direct *direct, PC pc, double zero_pivot PETSC_UNUSED)
{
  PetscFunctionBegin;
  PetscCall(MatSetOptionsPrefixFactor(direct->matrix, direct->prefix));
  PetscCall(PCFactorSetUpMatSolverType(pc));
  PetscCall(PCFactorGetMatrix(pc, &direct->factors));
  PetscCall(PetscObjectReference((PetscObject)direct->factors));
#ifdef PETSC_HAVE_MUMPS
  enum { SPARE_MEMORY_PERCENT = 14, PIN_NULL_PIVOTS = 24, NULL_PIVOT_THRESHOLD = 3 };
  /* Pivoting on an indefinite matrix takes more room than the analysis foresees. */
  PetscCall(MatMumpsSetIcntl(direct->factors, SPARE_MEMORY_PERCENT, 100));
  PetscCall(MatMumpsSetIcntl(direct->factors, PIN_NULL_PIVOTS, 1));
  PetscCall(MatMumpsSetCntl(direct->factors, NULL_PIVOT_THRESHOLD, zero_pivot));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorByKSP(Direct *direct, MatOrderingType ordering, const MatFactorInfo *info)
{
  PetscBool is_lu, in_place = PETSC_FALSE;
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)direct->matrix), &direct->ksp));
  PetscCall(KSPGetPC(direct->ksp, &pc));
  PetscCall(PetscObjectSetOptions((PetscObject)direct->ksp, direct->options));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, direct->options));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)direct->ksp, direct->request.owner, 1));
  PetscCall(KSPSetOptionsPrefix(direct->ksp, direct->prefix));
  PetscCall(KSPSetOperators(direct->ksp, direct->matrix, direct->matrix));
  PetscCall(KSPSetType(direct->ksp, KSPPREONLY));
  PetscCall(PCSetType(pc, PCLU));
  if (direct->method == METHOD_PACKAGE)
    PetscCall(PCFactorSetMatSolverType(pc, DirectPackage()));
  else {
    PetscCall(PCFactorSetMatOrderingType(pc, ordering));
    PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_INBLOCKS));
    PetscCall(PCFactorSetZeroPivot(pc, info->zeropivot));
    PetscCall(PCFactorSetShiftAmount(pc, info->shiftamount));
  }
  PetscCall(KSPSetFromOptions(direct->ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCLU, &is_lu));
  if (is_lu) PetscCall(PCFactorGetUseInPlace(pc, &in_place));
  if (is_lu && !in_place) PetscCall(PrepareFactors(direct, pc, info->zeropivot));
  PetscCall(KSPSetUp(direct->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(Direct *direct)
{
  const double vanishing = direct->request.regular ? LOST_PIVOT : VANISHING_PIVOT;
  const PetscBool nudged = (PetscBool)(direct->method == METHOD_NUDGED);
  const MatFactorInfo info = {.fill = 5,
                              .shifttype = direct->method == METHOD_BLOCKS ? MAT_SHIFT_NONE : MAT_SHIFT_INBLOCKS,
                              .zeropivot = nudged ? NUDGED_PIVOT : vanishing,
                              .shiftamount = nudged ? 2 * NUDGED_PIVOT : 1};
  PetscInt total;

  PetscFunctionBegin;
  PetscCall(KSPDestroy(&direct->ksp));
  PetscCall(MatDestroy(&direct->factors));
  PetscCall(MatGetSize(direct->matrix, &total, NULL));
  PetscCall((direct->configured || direct->method == METHOD_PACKAGE ? FactorByKSP : FactorAlone)(
      direct,
      direct->method == METHOD_BLOCKS      ? MATORDERINGQMD
      : total > NATURALLY_ORDERED_UNKNOWNS ? MATORDERINGND
                                           : MATORDERINGNATURAL,
      &info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindResidual(Direct *direct, PetscBool transpose)
{
  PetscFunctionBegin;
  if (!direct->residual) PetscCall(VecDuplicate(direct->x, &direct->residual));
  PetscCall((transpose ? MatMultTranspose : MatMult)(direct->matrix, direct->x, direct->residual));
  PetscCall(VecAYPX(direct->residual, -1, direct->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refine(Direct *direct, PetscBool transpose)
{
  PetscFunctionBegin;
  if (!direct->correction) PetscCall(VecDuplicate(direct->x, &direct->correction));
  PetscCall(FindResidual(direct, transpose));
  PetscCall((transpose ? MatSolveTranspose : MatSolve)(direct->factors, direct->residual, direct->correction));
  PetscCall(VecAXPY(direct->x, 1, direct->correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for a right-hand side in the matrix's range, and settles how often to refine. The number is then fixed, which
   keeps the solve linear. miss is the distance from the known solution, whose entries are about one. */
static PetscErrorCode Try(Direct *direct, double *error, PetscReal *miss)
{
  PetscReal load, size, residual;
  PetscInt first, end;
  PetscScalar *values;
  Vec known;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(direct->x, &known));
  PetscCall(VecGetOwnershipRange(direct->x, &first, &end));
  PetscCall(VecGetArrayWrite(known, &values));
  for (PetscInt n = first; n < end; n++) values[n - first] = 1 + 0x1p-32 * ((uint32_t)n * (uint32_t)n * 0x9E3779B9U);
  PetscCall(VecRestoreArrayWrite(known, &values));
  PetscCall(MatMult(direct->matrix, known, direct->b));
  PetscCall(VecNorm(direct->b, NORM_INFINITY, &load));
  PetscCall(MatSolve(direct->factors, direct->b, direct->x));
  for (direct->refinements = 0;; direct->refinements++) {
    PetscCall(FindResidual(direct, PETSC_FALSE));
    PetscCall(VecNorm(direct->residual, NORM_INFINITY, &residual));
    PetscCall(VecNorm(direct->x, NORM_INFINITY, &size));
    *error = residual == 0 ? 0 : residual / (load + size);
    if (*error <= GOOD_ERROR || direct->method <= METHOD_PINNED || direct->refinements == MOST_REFINEMENTS) break;
    PetscCall(Refine(direct, PETSC_FALSE));
  }
  PetscCall(VecAXPY(known, -1, direct->x));
  PetscCall(VecNorm(known, NORM_INFINITY, miss));
  PetscCall(VecDestroy(&known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckKSP(const Direct *direct, Failure *failure)
{
  PCFailedReason reason;
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(direct->ksp, &pc));
  PetscCall(PCGetFailedReason(pc, &reason));
  if (reason && direct->method == METHOD_PACKAGE && direct->factors)
    FailureRecord(failure, FAILURE_UNSOLVABLE,
                  "A direct solve inside Terrace failed with %s, which most often means too little memory. Use more "
                  "ranks, or allow MUMPS more with -%smat_mumps_icntl_14 200 and a larger -%smat_mumps_icntl_23",
                  PCFailedReasons[reason], direct->prefix, direct->prefix);
  else if (reason)
    FailureRecord(failure, FAILURE_UNSOLVABLE,
                  "A direct solve inside Terrace failed with %s. Leave out the options that start with -%s",
                  PCFailedReasons[reason], direct->prefix);
  PetscCall(FailureAgree(PetscObjectComm((PetscObject)pc), failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorWell(Direct *direct, Failure *failure)
{
  const Method last = DirectPackage() ? METHOD_PACKAGE : METHOD_NUDGED;
  double error = 0, miss = 0;
  MatFactorError broken;

  PetscFunctionBegin;
  for (;; direct->method++) {
    PetscCall(Factor(direct));
    if (direct->ksp) PetscCall(CheckKSP(direct, failure));
    if (failure->kind || !direct->factors) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(MatFactorGetError(direct->factors, &broken));
    if (broken && direct->method == METHOD_BLOCKS) continue;
    if (direct->ksp || !direct->request.dominant) PetscCall(Try(direct, &error, &miss));
    /* A nudged null vector magnifies rounding so much that GMRES breaks down. */
    if (direct->method == last || (error <= GOOD_ERROR && (direct->method == METHOD_PINNED || miss < NULL_VECTOR_MISS)))
      break;
  }
  if (!(error <= USELESS_ERROR))
    FailureRecord(failure, FAILURE_ZERO_PIVOT,
                  "A direct solve inside Terrace leaves a relative residual of %.0e. Check that the matrix's entries "
                  "do not overflow, and that PETSc has a package that pivots, such as MUMPS",
                  error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectCreate(Mat *matrix, DirectRequest request, Direct **result, Failure *failure)
{
  PetscBool sequential;
  Direct *direct;

  PetscFunctionBegin;
  PetscCall(PetscNew(result));
  direct = *result;
  direct->request = request;
  direct->method = request.large && DirectPackage() ? METHOD_PACKAGE
                   : request.block > 1              ? METHOD_BLOCKS
                                                    : METHOD_PINNED;
  direct->matrix = *matrix;
  *matrix = NULL;
  PetscCall(ChoosePrefix(direct));
  PetscCall(MatGetLocalSize(direct->matrix, &direct->count, NULL));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)direct->matrix, MATSEQAIJ, &sequential));
  if (!sequential && direct->method != METHOD_PACKAGE) PetscCall(Replicate(direct));
  PetscCall(MatCreateVecs(direct->matrix, &direct->x, &direct->b));
  PetscCall(Equilibrate(direct));
  PetscCall(FactorWell(direct, failure));
  if (direct->part) PetscCall(FailureAgree(PetscObjectComm((PetscObject)direct->part), failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectDestroy(Direct **direct)
{
  PetscFunctionBegin;
  if (!*direct) PetscFunctionReturn(PETSC_SUCCESS);
  Vec vectors[] = {(*direct)->b, (*direct)->x, (*direct)->residual, (*direct)->correction, (*direct)->part};

  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(vectors); n++) PetscCall(VecDestroy(&vectors[n]));
  PetscCall(DirectDestroy(&(*direct)->adjoint));
  PetscCall(KSPDestroy(&(*direct)->ksp));
  PetscCall(MatDestroy(&(*direct)->matrix));
  PetscCall(MatDestroy(&(*direct)->factors));
  PetscCall(VecScatterDestroy(&(*direct)->gather));
  PetscCall(PetscFree((*direct)->scale));
  PetscCall(PetscFree(*direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SuperLU_DIST has no transposed solve, and in PETSc 3.18 two of its factors on one communicator corrupt the heap. So
   the transpose is factored as a small matrix would be. */
static PetscErrorCode SolveByTranspose(Direct *direct)
{
  Failure failure = {0};
  Mat transpose;

  PetscFunctionBegin;
  if (!direct->adjoint) {
    PetscCall(MatTranspose(direct->matrix, MAT_INITIAL_MATRIX, &transpose));
    PetscCall(
        DirectCreate(&transpose, (DirectRequest){.regular = direct->request.regular}, &direct->adjoint, &failure));
    if (failure.kind) PetscCall(DirectDestroy(&direct->adjoint));
    PetscCheck(!failure.kind, PetscObjectComm((PetscObject)direct->b), PETSC_ERR_LIB, "%s", failure.message);
  }
  PetscCall(DirectSolve(direct->adjoint, PETSC_FALSE, direct->b, direct->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveScaled(Direct *direct, PetscBool transpose)
{
  PetscBool can = PETSC_TRUE;

  PetscFunctionBegin;
  if (transpose && direct->factors) PetscCall(MatHasOperation(direct->factors, MATOP_SOLVE_TRANSPOSE, &can));
  if (!can) PetscFunctionReturn(SolveByTranspose(direct));
  if (direct->configured || !direct->factors)
    PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(direct->ksp, direct->b, direct->x));
  else
    PetscCall((transpose ? MatSolveTranspose : MatSolve)(direct->factors, direct->b, direct->x));
  for (int n = 0; n < direct->refinements; n++) PetscCall(Refine(direct, transpose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectSolveArray(Direct *direct, PetscBool adjoint, const PetscScalar b[], PetscScalar x[])
{
  Vec own = direct->gather ? direct->part : direct->b;
  const double *scale = direct->scale;
  const PetscScalar *solution;
  PetscScalar *load;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(own, &load));
  for (PetscInt n = 0; n < direct->count; n++) load[n] = scale[direct->first + n] * (adjoint ? PetscConj(b[n]) : b[n]);
  PetscCall(VecRestoreArrayWrite(own, &load));
  if (direct->gather) {
    PetscCall(VecScatterBegin(direct->gather, own, direct->b, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(direct->gather, own, direct->b, INSERT_VALUES, SCATTER_FORWARD));
  }
  PetscCall(SolveScaled(direct, adjoint));
  PetscCall(VecGetArrayRead(direct->x, &solution));
  for (PetscInt n = 0, row = direct->first; n < direct->count; n++, row++)
    x[n] = scale[row] * (adjoint ? PetscConj(solution[row]) : solution[row]);
  PetscCall(VecRestoreArrayRead(direct->x, &solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectSolve(Direct *direct, PetscBool adjoint, Vec b, Vec x)
{
  const PetscScalar *load;
  PetscScalar *solution;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &load));
  PetscCall(VecGetArrayWrite(x, &solution));
  PetscCall(DirectSolveArray(direct, adjoint, load, solution));
  PetscCall(VecRestoreArrayWrite(x, &solution));
  PetscCall(VecRestoreArrayRead(b, &load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectView(const Direct *direct, PetscBool singular, PetscViewer viewer)
{
  enum { METHOD, CONFIGURED, RANKS, FACTS };
  int facts[FACTS] = {direct ? (int)direct->method : 0, direct && direct->configured, 1};
  MatSolverType package = DirectPackage();
  PetscViewer own = viewer;

  PetscFunctionBegin;
  if (direct) PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)direct->matrix), &facts[RANKS]));
  if (direct && direct->factors) PetscCall(MatFactorGetSolverType(direct->factors, &package));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, facts, FACTS, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)viewer)));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %s%s%s\n",
                                   facts[CONFIGURED]                ? "solved by this KSP"
                                   : facts[METHOD] <= METHOD_PINNED ? "direct solve"
                                   : facts[METHOD] == METHOD_NUDGED ? "direct solve, with iterative refinement"
                                   : facts[RANKS] > 1               ? "direct solve on all ranks, by "
                                                                    : "direct solve by ",
                                   facts[METHOD] == METHOD_PACKAGE && !facts[CONFIGURED] ? package : "",
                                   singular ? ", singular" : ""));
  if (!facts[CONFIGURED]) PetscFunctionReturn(PETSC_SUCCESS);
  if (facts[RANKS] == 1) PetscCall(PetscViewerGetSubViewer(viewer, PETSC_COMM_SELF, &own));
  if (direct) PetscCall(KSPView(direct->ksp, own));
  if (facts[RANKS] == 1) PetscCall(PetscViewerRestoreSubViewer(viewer, PETSC_COMM_SELF, &own));
  PetscCall(PetscViewerFlush(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
