/* One instance of the kernels. The including file defines INSTANCE, REAL_BYTES and VECTOR_BYTES. */
#include "kernels/classic.h"
#include "kernels/kernels.h"

#if VECTOR_BYTES == 16 || defined(WIDE_KERNELS)
#define PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define BEGIN_TARGET(features) PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#else
#define BEGIN_TARGET(features) PRAGMA(GCC target(features))
#endif

#if VECTOR_BYTES == 64
#define INSTANCE_NAME "avx512"
BEGIN_TARGET("avx512f,avx512dq,avx512vl,avx512bw,avx2,fma")
#elif VECTOR_BYTES == 32
#define INSTANCE_NAME "avx2"
BEGIN_TARGET("avx2,fma")
#else
#define INSTANCE_NAME "generic"
#endif

#include "kernels/vector.inc.h"
#include "kernels/half.inc.h"
#include "kernels/star.inc.h"
#include "kernels/block.inc.h"
#include "kernels/rows.inc.h"
#include "kernels/transfer.inc.h"
#include "kernels/aggregates.inc.h"
#include "kernels/exchange.inc.h"
#include "kernels/measure.inc.h"
#include "kernels/batch.inc.h"
#include "kernels/setup.inc.h"
#include "kernels/lumping.inc.h"
#if REAL_BYTES == 8
#include "kernels/classic.inc.h"
#endif

#if defined(__clang__) && VECTOR_BYTES > 16
#pragma clang attribute pop
#endif

extern const Kernels INSTANCE;
const Kernels INSTANCE = {
    .name = INSTANCE_NAME,
    .precision = (Precision)REAL_BYTES,
    .start = Start,
    .relax = Relax,
    .residual = Residual,
    .correct = Correct,
    .restrict_residual = RestrictResidual,
    .prolong = Prolong,
    .ground = Ground,
    .restrict_residual_by_axes = RestrictResidualByAxes,
    .prolong_by_axes = ProlongByAxes,
    .restrict_to_aggregates = RestrictToAggregates,
    .prolong_from_aggregates = ProlongFromAggregates,
    .load = LoadVector,
    .store = StoreVector,
    .update = UpdateSolution,
    .fill_with_noise = FillWithNoise,
    .measure_error = MeasureError,
    .measure_rounding = MeasureRounding,
    .measure_roughness = MeasureRoughness,
    .batch_gather = BatchGather,
    .batch_add = BatchAdd,
    .batch_solve = BatchSolve,
    .batch_spikes = BatchSpikes,
    .hash = Hash,
    .shifted_equal = ShiftedEqual,
    .survey = Survey,
    .narrow = Narrow,
    .diagonal = Diagonal,
    .invert = Invert,
    .nearly_equal = NearlyEqual,
    .sums = Sums,
    .weigh = Weigh,
    .axis_weights = AxisWeights,
    .lump = Lump,
    .unzip = Unzip,
#if REAL_BYTES == 8
    .classic = &CLASSIC,
#endif
};
#endif
