/* The numbers that suit storage and reading to the machine, each with its reason. They decide how fast the multigrid
   is, and never its method: those that do stand beside their rules, in plan/. */
#ifndef TERRACE_TUNING_H
#define TERRACE_TUNING_H

/* ---- Memory and caches ---- */

enum {
  /* Requests up to this size are cut from slabs, since a buffer of their own would cost more to track than to keep. */
  ARENA_SMALL_BYTES = 16 << 10,
  ARENA_SLAB_BYTES = 64 << 10,
  /* The lines in flight in a wavefront should fit in a core's own cache; with fewer, the tiles are mostly edge. */
  TILE_BYTES = 640 << 10,
  LEAST_TILE_LINES = 8,
  /* A level this small stays in the shared cache, from where whole planes stream better than tiles do. */
  CACHED_BYTES = 6 << 20,
  /* Lines of one parity relaxed together: few enough that the other parity still finds them in the first cache. */
  RELAXED_TOGETHER = 16,
  /* A longer block of coefficients is a stream that the hardware prefetches by itself. */
  PREFETCHED_BLOCK_BYTES = 16 << 10,
  /* Ghost coefficients travel in messages of one size, so that all share buffers and add little to the peak. */
  GHOST_MESSAGE_BYTES = 64 << 10,
  /* A sweep reorders this many rows at a time: enough for long runs of equal rows, and few enough to stay in cache. */
  SWEEP_WINDOW_ROWS = 4096,
  /* Short runs hide the stream of links from the hardware, and asking this far ahead saves a fifth of the time. */
  PREFETCHED_LINKS = 128,
  /* Deep ghosts last for two red-black sweeps and a residual. With fewer than three layers they save little. */
  MOST_OVERLAP = 5,
  LEAST_OVERLAP = 3,
  /* A box of more points than this, with whole lines, gains more from longer passes than from fewer messages. */
  OVERLAPPED_POINTS = 50000,
};

/* Starting a line costs as much as this many points of it. */
enum { LINE_OVERHEAD_POINTS = 24 };

/* What it costs to read the matrix and the vectors across their order, as a factor on the whole solve. */
static const double TURNING_COST = 1.3;

/* Likewise what it costs to cut the lines where there are no deep ghosts, so that no two steps share a pass. */
static const double CUT_LINES_COST = 1.6;

/* ---- Reading the matrix ---- */

enum {
  /* The lines, and the points on each, from which shape, scale and precision are guessed before the full reading. */
  SAMPLE_LINES = 6,
  SAMPLE_POINTS = 8,
  /* The column patterns remembered. A box has 25 kinds of line under a stencil of width two. */
  LINE_PATTERNS = 32,
  /* The matrix is asked for from memory two lines ahead, or this far where they are long. */
  PREFETCHED_ENTRIES = 16384,
  /* Hashing takes a tenth of the set-up where no lines are equal. The last is prime, so as not to keep in step with
       a period of the grid. */
  FIRST_MISSES_BEFORE_SAMPLING = 24,
  MISSES_BEFORE_SAMPLING = 200,
  BLOCKS_PER_LOOKUP = 13,
  /* Rows are kept in double precision while at most one line in this many differs, and so stay in cache. Otherwise
     the matrix's own product is as fast. */
  LINES_PER_DOUBLE_ROW = 32,
};

/* A steady wind is a row scaling too, by the exponential of its Peclet number. Weights that span this much more than
   the diagonal does are taken for one, and the rows are left as they are. */
static const double ROW_WEIGHT_RANGE = 1e7;

/* A grid is filled up with identity rows while it has few unknowns in all, or at most so many for each row. */
enum { FEW_SLOTS = 100000, MOST_SLOTS_A_SCALAR_ROW = 4, MOST_SLOTS_A_ROW = 16 };

/* With a larger remainder than this, sparse levels alone are as fast. */
static const double MOST_LINKS_A_ROW = 0.15;

#endif
