/* Finding half a line in fields and coefficients. */

/* Half a line: where it is in coefficients and fields, and which. */
typedef struct {
  ptrdiff_t line, start;
  int parity;
} Half;

INLINE Half HalfAt(const Grid *grid, int j, int k, int parity)
{
  return (Half){GridLineNumber(grid, j, k), GridFieldLine(grid, j, k) + parity * grid->half, parity};
}

/* Bit p is set where these colours include half p of local line (j, k). */
INLINE unsigned HalvesOf(const Grid *grid, unsigned colours, int j, int k)
{
  return colours >> (2 * ((grid->start[1] + j) & 1) + 4 * ((grid->start[2] + k) & 1)) & 3;
}

INLINE const Real *TapCoefficients(const Tap *tap, ptrdiff_t line)
{
  return (const Real *)(tap->lines[line] + tap->coefficient);
}

INLINE const Real *Active(const Rows *rows, int component, Half half)
{
  return (const Real *)rows->inverse[half.line] + RowsActive(rows, component, half.parity);
}
