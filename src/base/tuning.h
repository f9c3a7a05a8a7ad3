/* The numbers that were chosen by measurement, each with its reason. They decide how fast the linear multigrid is, and
   never what it converges to. tuning_classic.h and tuning_nonlinear.h hold those of the other solvers. */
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

/* A grid is filled up with identity rows while it has few unknowns in all, or at most so many for each row. Beyond the
   first bound a real scalar matrix is kept sparse, which is then the faster; beyond the second any other is refused. */
enum { FEW_SLOTS = 100000, SLOTS_A_ROW_FOR_SPARSE = 4, MOST_SLOTS_A_ROW = 16 };

/* The share of sparse rows' couplings that may join points which are not neighbours. Most of a random graph's do. */
static const double MOST_SPARSE_MISFITS = 0.02;

/* ---- Precision ---- */

/* Rounding a smooth correction to single precision adds noise of relative energy epsilon^2 times the condition
   number, which is about the contrast of an axis's couplings times the square of its points. Past this it costs
   iterations. */
static const double SINGLE_PRECISION_CONDITION = 3e11;

/* Pieces take no more iterations in single precision up to this contrast. */
static const double SINGLE_PRECISION_RANGE = 1e12;

/* A row sum below this share of the diagonal amplifies rounding in single precision by more than a cycle gains. */
static const double FAINT_SHIFT = 1e-11;

/* One pass of full multigrid has no outer iteration to remove rounding, which on a longer axis than this would exceed
   the discretisation's error. */
enum { SINGLE_PRECISION_FULL_POINTS = 2100 };

/* The inputs that multigrid/span.h keeps. The rounding of later ones counts only in proportion to the residual that is
   left by then, and the guard then checks the true one. */
enum { SPAN_VECTORS = 16 };

/* Rounding a smooth correction leaves a true residual of this much of the input, times the square of
   the longest axis. */
static const double SINGLE_PRECISION_NOISE = 3e-9;

/* ---- Levels ---- */

enum {
  /* Below this many points per rank, a coarse level's messages cost more than its arithmetic. */
  LEAST_POINTS_A_RANK = 4000,
  /* Deep ghosts last for two red-black sweeps and a residual. With fewer than three layers they save little. */
  MOST_OVERLAP = 5,
  LEAST_OVERLAP = 3,
  /* A box of more points than this, with whole lines, gains more from longer passes than from fewer messages. */
  OVERLAPPED_POINTS = 50000,
  /* Factoring this many unknowns costs about what one more level would. */
  COARSEST_UNKNOWNS = 150,
  /* An island of large coefficient is lost once it falls between the coarse points. So above this contrast the
     coarsening stops as early as a factorisation of a few products' cost allows, and at this size at the latest. */
  JUMP_CONTRAST = 100,
  JUMP_COARSEST_UNKNOWNS = 2000,
  /* The most unknowns in a cross-section of a level that is factored in place of being coarsened. The work grows as the
     cube of this, and takes about a minute at this size on one rank. */
  MOST_SEPARATOR_UNKNOWNS = 2200,
  /* From here on a package with dense kernels, on all ranks, is faster than PETSc's own LU on one. */
  DISTRIBUTED_SEPARATOR_UNKNOWNS = 600,
};

/* A level is lumped into a star while no weight differs by more than this from that of a coupled point beside it. A
   slanted jump of four times in the coefficient gives this much, and the edge of a mask or a baffle 0.5. */
static const double MOST_WEIGHT_CHANGE = 0.3;

/* Nor is a matrix with a negative shift lumped if its waves turn by more than this across the grid, in radians. */
static const double MOST_LUMPED_PHASE = 6;

/* ---- Smoothers and cycles ---- */

/* An axis dominates another where its coupling is this many times stronger, and that matters on this share of the
   points. Relaxation by points smooths the error only along axes that no other dominates. */
static const double DOMINANCE = 2.5, DOMINATED_SHARE = 0.04;

/* The same ratio where the user asks for lines and only their axis is sought. */
static const double LINE_DOMINANCE = 1.5;

enum {
  /* Strength is measured at one point in 32, within these bounds. The larger tells 4% from 2% reliably. */
  POINTS_PER_STRENGTH_SAMPLE = 32,
  LEAST_STRENGTH_SAMPLES = 32,
  MOST_STRENGTH_SAMPLES = 1000,
  /* On fewer points than this, a level's need of lines says little about the problem. */
  TELLING_POINTS = 2000,
  /* A smaller system lies in cache, where an outer iteration is too cheap to be worth a third cycle. */
  CACHED_POINTS = 20000,
};

/* Over-relaxation pays where a sweep has most to smooth: by points, with 0 to 3 axes coarsened, and by lines. */
static const double POINT_OMEGA[4] = {1, 1, 1.05, 1.12}, LINE_OMEGA = 1.15, ALTERNATING_LINE_OMEGA = 1.35;

/* A lumped operator corrects rough errors less than Galerkin's does, so they need more from the sweeps. */
static const double LUMPED_OMEGA[4] = {1, 1, 1.17, 1.26}, LUMPED_ALTERNATING_LINE_OMEGA = 1.5;

/* Each lumped level errs a little, and a V cycle adds that up. More sweeps on the small ones remove most of it. */
enum { CHEAP_LEVEL_SHRINKAGE = 32, CHEAP_LEVEL_SWEEPS = 4 };

/* ---- Coarsening by connected pieces ---- */

/* The theta of levels/aggregation/join.h on a star. Above it the levels grow fast for little gain; 0.12 costs two to
   four iterations. */
static const double JOINING_THRESHOLD = 0.18;

/* Relaxation alone solves for an unknown whose row sum is this share of its diagonal, so it needs no piece. */
static const double HELD_SHARE = 0.8;

/* A level that shrinks less than this is split again with half the threshold. */
static const double LEAST_SHRINKAGE = 1.5;

/* Constant interpolation needs two cycles on each level, which is affordable where the size has fallen this much since
   the last such level. Their weight minimises the error for eigenvalues from 0.18 to 1. */
static const double SHRINKAGE_FOR_TWO_CYCLES = 2.4, TWO_CYCLES_WEIGHT = 1.7;

/* A smooth error has twice the energy when it is made constant on blocks, so its correction comes out half as large as
   it should. An island's comes out right, and a weight below 2 still reduces that. */
static const double PIECE_CORRECTION_WEIGHT = 1.8;

/* In place of both weights. A flow's correction comes out right, and larger weights can then take five
   times as long. */
static const double FLOW_WEIGHT = 1.4;

enum {
  /* The coarsest level is visited up to a hundred times a cycle, and up to this size LU is the cheaper for that. */
  COARSEST_AGGREGATES = 300,
  /* Below this many a rank, groups of up to eight ranks merge. */
  LEAST_AGGREGATES_A_RANK = 1000,
  /* A sweep reorders this many rows at a time: enough for long runs of equal rows, and few enough to stay in cache. */
  SWEEP_WINDOW_ROWS = 4096,
  /* Short runs hide the stream of links from the hardware, and asking this far ahead saves a fifth of the time. */
  PREFETCHED_LINKS = 128,
};

/* ---- Choosing between coarser grids and pieces ---- */

/* Coarser grids cope with regions that are linked by at least the inverse of this share of their own couplings. */
static const double SEPARATING_CONTRAST = 100;

/* Coarser grids take up to twenty times longer than pieces on separate regions, and are never much faster where this
   share of the lines differ. Where more are shared they can be twice as fast, so only irregular regions count. */
static const double DISTINCT_LINES = 0.6, FEW_REGIONS = 16, FEW_IRREGULAR_REGIONS = 100;

/* They cope with bodies that follow the grid while these are few, or the coarsest grid has several points for each. */
static const double FEW_BODIES = 350, COARSEST_POINTS_A_BODY = 4;

/* Where each of two axes dominates the other by this much somewhere, an operator-dependent weight is a difference of
   far larger couplings. Its rounding, times the strong coupling, then outweighs the weak one. */
static const double EXTREME_DOMINANCE = 1e3;

/* As shares of the diagonal. A stronger flow links the regions that it passes, and coarser grids then do well. One that
   diverges makes a floating region's left null vector far from the constant by which its piece is restricted. */
static const double MILD_FLOW = 0.5, MILD_DIVERGENCE = 0.01;

/* A coupling that changes by more than this from one side of a point to the other marks a jump. */
static const double JUMP_RATIO = 4;

enum {
  /* A window holds a few of the thin features that matter, and the windows together cost 1% of the fastest solve. */
  WINDOW_SIDE = 12,
  WINDOW_POINTS = WINDOW_SIDE * WINDOW_SIDE * WINDOW_SIDE,
  POINTS_PER_WINDOW_POINT = 32,
  LEAST_WINDOWS = 2,
  MOST_WINDOWS = 64,
  /* A ball of radius 2 changes this many planes in a row. */
  IRREGULAR_PLANES = 5,
  /* A box with walls has fewer kinds of line than this. At a low contrast it then needs no census. */
  PLAIN_LINES = 32,
};

/* ---- Elasticity ---- */

/* In place of DOMINATED_SHARE. Bars and plates are strong along themselves, each in its own way, and coarsening fewer
   axes for them costs more than it gains. Flat cells show at most points. */
static const double ELASTIC_DOMINATED_SHARE = 0.5;

/* From 1.2 to 1.4 the weight saves a twentieth of the iterations at a high contrast. */
static const double ELASTIC_OMEGA = 1.2;

/* Cells within the first ratio are of one material. A body is stiff beside cells that are weaker by the second. */
static const double BODY_RATIO = 10, BODY_CONTRAST = 50;

/* The weight of the sweep on tiles' motions. From 0.6 to 1 it saves a fifth of the iterations on touching balls. */
static const double MOTION_SMOOTHING = 0.85;

/* Where islands hold less of the stiff regions' total stiffness than this, it is a frame, which linear interpolation
   suits. */
static const double LEAST_ISLAND_SHARE = 0.03;

enum {
  /* A frame locks on a coarser level than one of this size, whose factors take a tenth of a small set-up. */
  ELASTIC_COARSEST_UNKNOWNS = 1000,
  /* An axis of so few points is not coarsened. Such a level is factored if that takes at most so many operations for
     each unknown of the finest. */
  THIN_POINTS = 5,
  THIN_WORK = 3000,
  /* The Krylov method finds the motions of fewer bodies than this by itself. */
  FEW_ISLANDS = 3,
  /* A body that spans more cells may bend, so each tile of it gets motions of its own. Tiles of 8 cells take half as
     many iterations again on overlapping balls. They grow where they would make a large matrix to factor. */
  WHOLE_BODY_CELLS = 8,
  BODY_TILE = 3,
  MOST_TILES_AN_ISLAND = 30,
  /* Up to here every rank factors the matrix of all motions, which has little fill. */
  MOST_REPLICATED_MOTIONS = 100000,
};

/* ---- Cycles that amplify ---- */

/* Relaxation is safe on a level whose off-diagonal entries outweigh its diagonal by less than this share. A negative
   shift's share grows fourfold on each level. */
static const double HARMLESS_EXCESS = 0.01;

/* A Krylov method removes the few errors that a cycle multiplies by less than this. Beyond it the cycle's output is
   mostly those errors, and a preconditioned norm no longer measures the others. */
static const double MOST_GROWTH = 10;

/* The same where the levels were stopped for waves, and only a few modes can grow. */
static const double MOST_FORESEEN_GROWTH = 1e4;

/* GMRES takes about two iterations for each mode that the coarsest level misplaces, and restarts after 30. More are
   borne before the finest level is factored, and most in 3D, where that is dearest; the index is the dimension. */
static const double FEW_MISPLACED_MODES = 3, MOST_MISPLACED_MODES[4] = {0, 0, 16, 60};

/* The same for scalar waves, most of whose modes levels/direct/dispersion.h puts back in place. */
static const double MOST_CORRECTED_MODES[4] = {0, 0, 128, 100};

/* Factoring so few points takes no longer than those iterations would. */
enum { CHEAPLY_FACTORED_POINTS = 5000 };

/* An imaginary shift of this share of the real one lets every level relax. */
static const double WAVE_DAMPING = 0.3;

/* Diffusion that would add less than this share to every diagonal is not needed. */
static const double HARMLESS_SKEW = 0.02;

/* In this many cycles such an error outgrows the rest of a random start on any grid. */
enum { GROWTH_CYCLES = 4 };

/* ---- Watching a solve ---- */

enum {
  /* A solve that takes this many iterations is worth the cost of a true residual and of a search for pockets. */
  SLOW_ITERATIONS = 15,
  /* Progress is judged over this many, which is more than GMRES's default restart. */
  PATIENT_ITERATIONS = 50,
};

/* A norm that keeps this share of itself over those iterations would need 5,000 more for each digit. */
static const double STALLED_RATIO = 0.98;

/* A preconditioned norm hardly sees that rounding. A solve goes on while it may be this many times the tolerance. */
static const double NOISE_MARGIN = 30;

/* An inconsistency within this factor of the tolerance is given the chance to pass. */
static const double INCONSISTENCY_MARGIN = 10;

/* The true residual may lag behind the Krylov method's norm by this factor for harmless reasons. */
static const double RESIDUAL_MARGIN = 100;

#endif
