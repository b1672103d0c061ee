// The contract between the drivers and the inner loops, which are compiled once per instruction
// set. Plain data only: an inline function here could be linked from an AVX object file.
#pragma once

#include <cstddef>
#include <cstdint>

namespace mvrfast {

// Points are stored in tiles, as [tile][dimension][kTile], aligned to kAlignment bytes.
constexpr size_t kTile = 64;
constexpr size_t kAlignment = 64;
// Sums over points go to kLanes partial sums, point i to lane i % kLanes, whatever the vector
// width. Their order is then the same on every instruction set.
constexpr size_t kLanes = 16;
// Rows of points and of cluster sums are padded to a multiple of this.
constexpr size_t kRowStep = 4;

// Lloyd steps take this many tiles at a time.
constexpr size_t kChunkTiles = 16;
// Up to this dimension, tiles hold neighbouring points. Most of up to 32 centers are then ruled out
// per chunk, and most of the rest per tile, a span of tiles at a time.
constexpr size_t kMostBoxDims = 3, kMostBoxCenters = 32, kSpan = kChunkTiles * kChunkTiles;

template <class Real>
struct TileView {
  const Real* values;
  size_t n_points;
  size_t n_tiles;
  size_t n_dims;
};

template <class Real>
struct SeedLoops {
  // Lowers `nearest` to each point's squared distance from any of `centers`, and writes the running
  // lane sums of `nearest` after each tile to running[tile][kLanes].
  void (*add_centers)(TileView<Real> points, const Real* centers, size_t n_centers, Real* nearest,
                      Real* running);
  // Adds to totals[candidate][kLanes] the lane sums that `nearest` would have with that center.
  void (*try_centers)(TileView<Real> points, const Real* candidates, size_t n_candidates,
                      const Real* nearest, Real* totals);
};

// One Lloyd step in single precision.
struct Reassignment {
  TileView<float> points;
  const float*
      rows;  // [point][row_size]: the coordinates, then a 1 that counts the point; null with boxes
  size_t row_size;
  const float* boxes;        // [chunk][dimension][middle, half width][kChunkTiles], or null
  const float* chunk_boxes;  // likewise, by span
  const float* planes;       // [cluster][n_dims + 1]: -center, then |center|^2 / 2
  size_t k;
  bool first;            // no point belongs to a cluster yet
  uint32_t moved;        // a bit for each of the first 32 planes that differs from the last step's
  int32_t* labels;       // [tile][kTile, or kLanes with boxes], kept between steps
  int32_t* last_rivals;  // [tile], to whole chunks, zero at first: the centers last tried
  double* sums;          // [cluster][row_size], updated for the points that move
};

enum class Statistic {
  kWelch,  // Welch's t, for two groups
  kAnova,  // the one-way F
};

// One tile of features, with the samples as its dimensions. NaN is missing.
struct GroupedTile {
  const double* values;
  const size_t* sizes;
  size_t n_groups;
  Statistic statistic;
  bool has_gaps;
};

// Ties count as extreme, also when another order of summation has moved their last digits.
constexpr double kTie = 1e-9;

// One tile of features, with the samples as its dimensions, and the moderation of their variances.
struct ModeratedTile {
  const double* noise;  // in units of its group's spread, and centered; NaN is missing
  bool has_gaps;
  const size_t* sizes;
  const double* ratios;     // each group's variance, relative to the others'
  const int32_t* group_of;  // each sample's group as observed
  size_t n_groups;
  const double* prior_variance;  // [kTile]
  const double* lowest_share;    // [kTile]: of a feature's own variance that moderation leaves
  const double* n_observed;      // [kTile]: the groups in which it has values; 0 for a bootstrap
  double prior_df;               // finite
  double most_df;
};

// One tile of features, with the samples as its dimensions, and a batch of splits to try on it.
struct SpreadSplits {
  const float* shares;  // of each feature's sum of magnitudes
  size_t n_samples;
  const size_t* sizes;   // the last group is never summed, so it is best the largest
  const float* weights;  // the smallest size over each size
  size_t n_groups;
  const int32_t* orders;  // [n_orders][n_samples]
  size_t n_orders;
  const float* bars;   // [kTile]: the observed ratios
  int32_t* n_extreme;  // [kTile], updated
  // Called, in place of counting, where a split's ratio is too near the bar to tell.
  void (*settle)(const void* context, size_t lane, const int32_t* order);
  const void* context;
};

// Moments up to order three have covariances that take the powers 0 to 6.
constexpr size_t kPowers = 7;

// Nodes along one row of a mesh. The arrays may be read up to kTile past `stop`.
struct MeshRun {
  const double* cubic;  // its four coefficients, from the constant up; at most 0 on the run
  const double* y;
  const double* weights;
  size_t start, stop;
};

// Two features this strongly correlated are copies, whose Fisher transform would swamp the rest.
constexpr double kCopy = 1 - 1e-9;

struct PairSums {
  double squares;  // of the Fisher transforms
  double n_copies;
};

// What a mixture of effects knows of a feature: its effect over its standard error, the typical
// standard error over its own, its degrees of freedom, and the two tilts of its prior weights.
enum MixtureRow : size_t { kZ, kPrecision, kDf, kSizeTilt, kSignTilt, kMixtureRows };

// What it says of a feature. The last three are the log likelihood and its slopes in the tilts.
enum PosteriorRow : size_t {
  kLogLocalFdr,
  kMean,
  kLikelihood,
  kSizeSlope,
  kSignSlope,
  kPosteriorRows
};

// A pair of normal distributions of effects, with opposite means. The size of the means adds a part
// in typical standard errors to one in the feature's own. The tilts multiply the weight of the
// positive half by exp(grade * (size tilt + sign tilt)), and of the other with a minus in place of
// the plus.
struct Component {
  float in_typical_se, in_own_se, sd_over_mean, grade, count, prior_count;
};

constexpr size_t kMostComponents = 32;

// The first component is that of no effect. Around an effect, z is a t whose squared scale is
// `width`. The local rate takes `test_width` in its place for that first component, and counts
// effects within `threshold` typical standard errors as none.
struct Mixture {
  const Component* components;
  size_t size;
  float width, test_width, threshold;
};

// Regressions are fitted, and likelihoods summed, for this many features at a time.
constexpr size_t kRun = 8;

// A matrix without its zeros. Row i has the entries from starts[i] to before starts[i + 1], in the
// order of their columns.
struct SparseRows {
  size_t n_rows;
  const int64_t* starts;
  const int32_t* columns;
  const double* entries;
};

// `pattern` has the places in the upper triangle that elimination fills, from the diagonal on.
struct NormalEquations {
  SparseRows design, pattern;
  double* gram;      // [place in the pattern][kRun]
  double* inverses;  // [column][kRun]
};

// Each contrast's effect and its unscaled variance follow these.
enum LinearField : size_t {
  kResidualSquares,
  kResidualDf,
  kTotalSquares,
  kLogDeterminant,
  kLinearFields
};

// The last three are for the columns of blocks.
enum LinearVector : size_t {
  kSolution,
  kScratch,
  kPenalty,
  kWhitening,
  kBlockVariance,
  kLinearVectors
};

struct LinearRun {
  NormalEquations equations;
  // Leverages are worked out if `sample_reach` has rows.
  SparseRows contrasts, contrast_reach, sample_reach;
  bool with_residuals;
  size_t n_blocks;
  const int32_t *block_columns, *blocks;  // [block], [sample]
  double block_variance, between_scale;
  double* by_feature;  // [LinearField][kRun]
  double* by_sample;   // [sample][2][kRun]: the value and its weight, then residual and leverage
  double* by_column;   // [LinearVector][column][kRun]
};

// Of a feature: the variance of its log means, their error so far, and the fit's results.
enum CountField : size_t { kVariance, kError, kDeviance, kSquares, kCountFields };

// Of a count. The driver gives the first three: the count, the sample's weight, and the rate, whose
// logarithm takes its place. Then come the posterior mean of the Poisson mean; the count less that;
// the fitted value that would give that mean; and how fast that value moves with its logarithm.
// In the end, the last two hold the working value and its weight.
enum CountRow : size_t {
  kObserved,
  kWeight,
  kLogRate,
  kPoissonMean,
  kExcess,
  kImplied,
  kSlope,
  kCountRows
};

enum CountStage { kStartCounts, kImproveCounts, kFinishCounts };

struct CountRun {
  NormalEquations equations;
  double tolerance;
  double* by_feature;  // [CountField][kRun]
  double* by_sample;   // [sample][CountRow][kRun]
  double* solution;    // [column][kRun]
};

// Of a feature: the variance of its log means, the contrast's effect and variance, and the result.
enum SideField : size_t { kLogVariance, kEffect, kEffectVariance, kGain, kSideFields };

// Of a count. The driver gives the first: its posterior Poisson mean in the fit, or NaN. Then come
// the posterior variance of its logarithm, and the sample's weight. With the contrast held at 0,
// the mean is moved by a rise, and the fitted value by a shift. The last three are of a whole side:
// its shift if it were alone, how far that gives way to the constraint, and the shift aimed at.
enum SideRow : size_t {
  kFitted,
  kFittedPosterior,
  kShare,
  kMoved,
  kRise,
  kLogRise,
  kShift,
  kInverseSlope,
  kAlone,
  kGive,
  kAim,
  kSideRows
};

struct SideRun {
  size_t n_sides;
  const size_t* starts;    // side k has the samples from starts[k] to before starts[k + 1]
  const double* contrast;  // [side]
  const double* weights;   // [sample]
  double* by_feature;      // [SideField][kRun]
  double* by_sample;       // [sample][SideRow][kRun]
};

// The arrays of these two have `size` entries, a multiple of kRun.
struct WidthTerms {
  size_t size;
  const double *squares, *df, *constants, *weights;
  double width;
  double changed_df, changed_divisor;  // the latter is df times the squared scale
  double share, share_slope;           // of changed features; that of its logit in the parameter
  double log_unchanged, log_changed;   // of the shares; the latter over its density's divisor
};

struct Bumps {
  const double *effects, *inverse_sds;
  size_t size;
};

struct Loops {
  const char* name;
  SeedLoops<float> seed_fast;
  SeedLoops<double> seed_exact;
  void (*reassign)(const Reassignment& step);
  // Writes each point's nearest center and its squared distance from it.
  void (*assign_exact)(TileView<double> points, const double* centers, size_t k, int32_t* labels,
                       double* distances);
  // The sum of Euclidean distances from the points of one tile to the later points of the tiles
  // from `first`, which is at least `tile`, to before `end`.
  double (*distances_from_tile)(TileView<double> points, size_t tile, size_t first, size_t end);
  // Writes kTile statistics for the samples taken in `order`; NaN with under two values in a group.
  void (*tile_statistics)(const GroupedTile& tile, const int32_t* order, double* out);
  // Counts kTile values that are as extreme as the observed ones, and those that are not NaN.
  void (*tally)(const double* values, const double* observed, double* n_extreme, double* n_valid);
  // Writes kTile moderated statistics for the samples taken in `order`, as roots of a nominal
  // chi-square, and its degrees of freedom. Those are 0 where a feature is not to be counted.
  void (*moderated_roots)(const ModeratedTile& tile, const int32_t* order, double* roots,
                          double* between_df);
  // Counts the splits whose smallest group mean over their largest is clearly below the bar.
  void (*count_spread)(const SpreadSplits& splits);
  // Adds the run's weight * y^k * exp(cubic(y)) to sums[k], for k below kPowers.
  void (*add_power_sums)(const MeshRun& run, double* sums);
  // Over the pairs of different unit vectors that have one in each tile.
  PairSums (*fisher_block)(TileView<double> units, size_t tile, size_t other_tile);
  // From tile[MixtureRow][kTile], writes halves[component][2][kTile]: the densities of the half on
  // the side of z and of the other, up to a factor by feature.
  void (*mixture_halves)(const float* tile, const Mixture& mixture, float* halves);
  // Writes their sums to densities[component][kTile]. Unless `tilted` is null, the tilts multiply
  // them, and it gets the sums of the tilts' factors.
  void (*mixture_densities)(const float* tile, const Mixture& mixture, const float* halves,
                            float* densities, float* tilted);
  // Writes the last three rows of out[PosteriorRow][kTile], the first up to a term by feature.
  void (*mixture_slopes)(const float* tile, const Mixture& mixture, const float* halves,
                         float* out);
  // Writes out[PosteriorRow][kTile]; the local rates, which take longest, only if asked to.
  void (*mixture_posterior)(const float* tile, const Mixture& mixture, bool with_rates, float* out);
  // Writes ratios[component][kTile]: the densities over their mixture by these shares.
  void (*share_ratios)(const float* densities, const double* shares, size_t size, double* ratios);
  // Adds the weighted rows[n_rows][kTile] to sums[n_rows][kRun], and their products to the lower
  // triangle of any products[n_rows][n_rows][kRun].
  void (*add_products)(const double* rows, const double* weights, size_t n_rows, double* sums,
                       double* products);
  // Writes the log likelihood, its two slopes, and the three sums of their products.
  void (*sum_width_terms)(const WidthTerms& terms, double* sums);
  // With z as an offset from the place over its sd, writes the sums of exp(-z^2 / 2) / sd times 1,
  // 1 / sd^2, z^2 / sd^2 and offset / sd^2. `for_width` divides by sd again, and makes the third
  // z^2.
  void (*sum_bumps)(const Bumps& bumps, double place, bool for_width, double* sums);
  void (*advance_counts)(const CountRun& run, CountStage stage);
  void (*test_sides)(const SideRun& run);
  void (*fit_linear)(const LinearRun& run);
};

namespace baseline {
extern const Loops loops;
}
namespace avx2 {
extern const Loops loops;
}
namespace avx512 {
extern const Loops loops;
}

}  // namespace mvrfast
