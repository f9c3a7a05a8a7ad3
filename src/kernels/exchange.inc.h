/* Between the user's vectors, in double precision and natural order, and fields. */

typedef double Wide __attribute__((vector_size(WIDTH * sizeof(double)), aligned(sizeof(double))));

INLINE Vector LoadNarrowed(const double *values, const double *scale, double factor)
{
  return __builtin_convertvector(
      scale ? *(const Wide *)values * *(const Wide *)scale * factor : *(const Wide *)values * factor, Vector);
}

/* Magnitudes order as their bits do, and a NaN's bits exceed all others. */
INLINE Mask LargerBits(Mask largest, Vector vector)
{
  const Mask bits = (Mask)vector & ~(Mask)(-(Vector){0});

  return (Mask)Select(bits > largest, (Vector)bits, (Vector)largest);
}

INLINE Bits LargerBitsOfValue(Bits largest, Real value)
{
  Bits bits;

  value = (Real)fabs(value);
  memcpy(&bits, &value, sizeof bits);
  return PetscMax(largest, bits);
}

/* Whether a pair of vectors is to be taken from point i of n. The last pair steps back over points that are done. */
INLINE PetscBool NextVectors(int n, int *i)
{
  if (n < 2 * WIDTH || n - *i < 4) return PETSC_FALSE;
  *i = PetscMin(*i, (n - 2 * WIDTH) & ~1);
  return PETSC_TRUE;
}

/* Copies lines j and after between a vector, where their points lie apart, and the staging room. */
INLINE void CopyStaged(PetscBool to_vector, const Grid *grid, int dof, int lines, PetscScalar *restrict vector,
                       PetscScalar *restrict staging)
{
  const ptrdiff_t n = grid->count[0], along = grid->vector_stride[0] * dof, across = grid->vector_stride[1] * dof;

  for (ptrdiff_t i = 0; i < n; i++, vector += along, staging += dof) {
    __builtin_prefetch(vector + 2 * STAGED_LINES, 0, 2);
    for (int l = 0; l < lines; l++)
      for (int d = 0; d < dof; d++) {
        if (to_vector)
          vector[l * across + d] = staging[l * n * dof + d];
        else
          staging[l * n * dof + d] = vector[l * across + d];
      }
  }
}

INLINE void Stage(PetscBool to_vector, const Exchange *exchange, const Grid *grid, int dof, int j, int end, int k)
{
  PetscScalar *vector =
      (to_vector ? exchange->output : (PetscScalar *)exchange->input) + GridVectorLine(grid, j, k) * dof;

  if (dof == 1 && end - j >= STAGED_LINES)
    CopyStaged(to_vector, grid, 1, STAGED_LINES, vector, exchange->staging);
  else if (dof == 1)
    CopyStaged(to_vector, grid, 1, end - j, vector, exchange->staging);
  else
    CopyStaged(to_vector, grid, dof, PetscMin(end - j, STAGED_LINES), vector, exchange->staging);
}

static void LoadVector(const Step *step, Box box)
{
  const Exchange *exchange = step->operands;
  const Grid *grid = step->b->grid;
  const int n = grid->count[0], components = step->b->components, dof = components / (int)(sizeof(PetscScalar) / 8);
  const ptrdiff_t lane[2] = {GridLane(grid, grid->start[0]), GridLane(grid, grid->start[0] + 1)};
  const double factor = exchange->factor;
  Mask largest = {0};
  Bits largest_of_rest = 0;

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++) {
      const ptrdiff_t staged = (j - box.j0) % STAGED_LINES;
      const PetscScalar *input =
          exchange->staging ? exchange->staging + staged * n * dof : exchange->input + GridVectorLine(grid, j, k) * dof;
      const PetscScalar *scale = exchange->scale ? (PetscScalar *)exchange->scale[GridLineNumber(grid, j, k)] : NULL;
      Real *b = Values(step->b, 0, GridFieldLine(grid, j, k));
      int i = 0;

      if (exchange->staging && !staged) Stage(PETSC_FALSE, exchange, grid, dof, j, box.j1, k);
      for (; components == 1 && NextVectors(n, &i); i += 2 * WIDTH) {
        const double *from = (const double *)input + i, *by = scale ? (const double *)scale + i : NULL;
        const Vector low = LoadNarrowed(from, by, factor),
                     high = LoadNarrowed(from + WIDTH, by ? by + WIDTH : NULL, factor);

        largest = LargerBits(LargerBits(largest, low), high);
        Store(b + lane[0] + i / 2, SHUFFLE(low, high, PICK_EVEN));
        Store(b + lane[1] + i / 2, SHUFFLE(low, high, PICK_ODD));
      }
      for (; components == 1 && i < n; i++) {
        const Real narrow = (Real)(PetscRealPart(scale ? input[i] * scale[i] : input[i]) * factor);

        largest_of_rest = LargerBitsOfValue(largest_of_rest, narrow);
        b[lane[i & 1] + i / 2] = narrow;
      }
      for (; i < n; i++)
        for (int d = 0; d < dof; d++) {
          const PetscScalar value = (scale ? input[i * dof + d] * scale[i * dof + d] : input[i * dof + d]) * factor;

          for (int part = 0; part < components / dof; part++) {
            const Real narrow = (Real)(part ? PetscImaginaryPart(value) : PetscRealPart(value));

            largest_of_rest = LargerBitsOfValue(largest_of_rest, narrow);
            b[(d * components / dof + part) * grid->field_length + lane[i & 1] + i / 2] = narrow;
          }
        }
    }
  largest = LargerBits(largest, (Vector)((Mask){0} + largest_of_rest));
  for (int l = 0; l < WIDTH; l++) {
    const double magnitude = ((Vector)largest)[l];

    *exchange->largest = isnan(magnitude) ? (double)INFINITY : PetscMax(*exchange->largest, magnitude);
  }
}

static void StoreVector(const Step *step, Box box)
{
  const Exchange *exchange = step->operands;
  const Grid *grid = step->x->grid;
  const int n = grid->count[0], components = step->x->components, dof = components / (int)(sizeof(PetscScalar) / 8);
  const ptrdiff_t lane[2] = {GridLane(grid, grid->start[0]), GridLane(grid, grid->start[0] + 1)};
  const double factor = exchange->factor;

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++) {
      const int staged = (j - box.j0) % STAGED_LINES;
      PetscScalar *output = exchange->staging ? exchange->staging + (ptrdiff_t)staged * n * dof
                                              : exchange->output + GridVectorLine(grid, j, k) * dof;
      const PetscScalar *scale = exchange->scale ? (PetscScalar *)exchange->scale[GridLineNumber(grid, j, k)] : NULL;
      const Real *x = Values(step->x, 0, GridFieldLine(grid, j, k));
      double *to = (double *)output;
      int i = 0;

      for (; components == 1 && NextVectors(n, &i); i += 2 * WIDTH) {
        const Vector first = Load(x + lane[0] + i / 2), second = Load(x + lane[1] + i / 2);

        *(Wide *)(to + i) = __builtin_convertvector(SHUFFLE(first, second, PICK_ZIP_LOW), Wide) * factor;
        *(Wide *)(to + i + WIDTH) = __builtin_convertvector(SHUFFLE(first, second, PICK_ZIP_HIGH), Wide) * factor;
      }
      for (; components == 1 && i < n; i++) to[i] = factor * x[lane[i & 1] + i / 2];
      for (; i < n; i++)
        for (int c = 0; c < components; c++)
          to[i * components + c] = factor * x[c * grid->field_length + lane[i & 1] + i / 2];
      for (i = 0; i < n * dof && scale; i++) output[i] *= PetscConj(scale[i]);
      if (exchange->staging && (staged == STAGED_LINES - 1 || j + 1 == box.j1))
        Stage(PETSC_TRUE, exchange, grid, dof, j - staged, j + 1, k);
    }
}

/* A x for half a line, in double precision. */
INLINE void DoubleProduct(const Update *update, const double *rows, int half, int parity, int end, const Real *x,
                          double *restrict product)
{
  for (int i = 0; i < end; i += WIDTH) {
    Wide sum = {0};

    for (int t = 0; t < update->count; t++)
      sum += *(const Wide *)(rows + (2 * t + parity) * half + i) *
             __builtin_convertvector(Load(x + update->value[parity][t] + i), Wide);
    *(Wide *)(product + i) = sum;
  }
}

static void UpdateSolution(const Step *step, Box box)
{
  const Update *update = step->operands;
  const Grid *grid = step->x->grid;
  const int n = grid->count[0], half = grid->half;
  const ptrdiff_t lane[2] = {GridLane(grid, grid->start[0]), GridLane(grid, grid->start[0] + 1)};
  const double factor = update->factor;
  double *restrict product = update->scratch;
  Wide squares = {0};

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++) {
      const Real *x = Values(step->x, 0, GridFieldLine(grid, j, k));
      const double *input = update->input + GridVectorLine(grid, j, k);
      double *residual = update->residual + GridVectorLine(grid, j, k);
      double *restrict solution = update->solution + GridVectorLine(grid, j, k);
      int i = 0;

      for (int parity = 0; parity < 2; parity++)
        DoubleProduct(update, (const double *)update->lines[GridLineNumber(grid, j, k)], half, parity,
                      grid->end[parity], x + parity * half, product + parity * half);
      if (update->overwrite) memset(solution, 0, (size_t)n * sizeof(double));
      for (; i + 2 * WIDTH <= n; i += 2 * WIDTH) {
        const Vector first = Load(x + lane[0] + i / 2), second = Load(x + lane[1] + i / 2);
        double zipped[2 * WIDTH];

        *(Wide *)(solution + i) += __builtin_convertvector(SHUFFLE(first, second, PICK_ZIP_LOW), Wide) * factor;
        *(Wide *)(solution + i + WIDTH) +=
            __builtin_convertvector(SHUFFLE(first, second, PICK_ZIP_HIGH), Wide) * factor;
        for (int l = 0; l < WIDTH; l++) {
          zipped[2 * l] = product[lane[0] + i / 2 + l];
          zipped[2 * l + 1] = product[lane[1] + i / 2 + l];
        }
        for (int l = 0; l < 2 * WIDTH; l += WIDTH) {
          const Wide value = *(const Wide *)(input + i + l) - factor * *(const Wide *)(zipped + l);

          *(Wide *)(residual + i + l) = value;
          squares += value * value;
        }
      }
      for (; i < n; i++) {
        solution[i] += factor * x[lane[i & 1] + i / 2];
        residual[i] = input[i] - factor * product[lane[i & 1] + i / 2];
        *update->norm_squared += residual[i] * residual[i];
      }
    }
  for (int l = 0; l < WIDTH; l++) *update->norm_squared += squares[l];
}
