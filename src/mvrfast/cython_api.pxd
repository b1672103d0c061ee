# The kernels for other Cython modules: `cimport mvrfast.cython_api`.
#
# Matrices are row-major. The caller owns all memory. Every function returns a Status, needs no
# GIL, and may be called from several threads at once. For the same seed, the results are those of
# mvrfast.kernels. Counts run from 1 to 2**31 - 1, and `workers` is at least 1.
#
# These signatures and values never change, so a compiled module works with later releases.

from libc.stdint cimport int32_t, int64_t, uint64_t

cdef enum Status:
    OK = 0
    BAD_ARGUMENT = 1  # a null pointer, or a count out of range
    NOT_FINITE = 2    # a value that must be finite is not
    NO_MEMORY = 3
    FAILED = 4        # anything else, such as an unknown MVRFAST_ISA

# The best of n_starts runs for each k, with 1 <= k <= n_points. Runs start from k-means++
# seeds or, with random_starts, from distinct points drawn uniformly.
#   points   [n_points][n_dims]
#   labels   [n_ks][n_points], or NULL
#   centers  [sum of ks][n_dims], or NULL
#   inertia  [n_ks]
cdef int kmeans(
    const double* points, size_t n_points, size_t n_dims, const size_t* ks, size_t n_ks,
    size_t n_starts, bint random_starts, uint64_t seed, size_t workers,
    int32_t* labels, double* centers, double* inertia) noexcept nogil

# Within-cluster dispersion, with squared or plain Euclidean distances.
#   points   [n_points][n_dims]
#   labels   [n_points]; equal labels make a cluster
cdef int dispersion(
    const double* points, size_t n_points, size_t n_dims, const int32_t* labels, bint squared,
    size_t workers, double* result) noexcept nogil

# log W*(k) of standard normal matrices, with 1 <= k < n_points.
#   log_dispersion  [n_references][n_ks]
cdef int gaussian_reference(
    size_t n_points, size_t n_dims, const size_t* ks, size_t n_ks, size_t n_references,
    size_t n_starts, uint64_t seed, size_t workers, double* log_dispersion) noexcept nogil

cdef enum Statistic:
    WELCH_T = 0  # first group minus second
    ANOVA_F = 1

cdef enum Scheme:
    ALL_SPLITS = 0   # each split but the observed one, stopping early at n_resamples
    PERMUTATION = 1
    BOOTSTRAP = 2    # with replacement, from all groups together

# Counts, per feature, the resamples whose statistic is at least as large in magnitude as the
# observed one, and those in which it is defined. The p-value is (1 + n_extreme) / (1 + n_valid).
# mvrfast.kernels.resample first sorts the samples by their values; here they are taken as given.
#   values    [sum of sizes][n_features], group by group; NaN is missing
#   sizes     [n_groups], each at least 2
#   observed, n_extreme, n_valid  [n_features]
#   null      [n_resamples][n_features], or NULL
cdef int resample(
    const double* values, size_t n_features, const size_t* sizes, size_t n_groups,
    Statistic statistic, Scheme scheme, size_t n_resamples, uint64_t seed, size_t workers,
    double* observed, int64_t* n_extreme, int64_t* n_valid, double* null) noexcept nogil

# The modified MRPP. A feature's statistic is its smallest group mean of |value| over its largest,
# or NaN if every value is 0. Counts the resamples whose statistic is at least as small. The
# p-value is (1 + n_extreme) / (1 + resamples used). The scheme may not be BOOTSTRAP.
# mvrfast.kernels.mrpp first sorts the groups by size; here they are taken as given.
#   values    [sum of sizes][n_features], group by group; finite
#   sizes     [n_groups], each at least 1; fastest with the largest last
#   observed, n_extreme  [n_features]
cdef int mrpp(
    const double* values, size_t n_features, const size_t* sizes, size_t n_groups, Scheme scheme,
    size_t n_resamples, uint64_t seed, size_t workers,
    double* observed, int64_t* n_extreme) noexcept nogil

# One pass over the law proportional to x_weight * y_weight * exp(multipliers . monomials). The
# monomials are x, y, x^2, xy, y^2 at order 2, followed by x^3, x^2 y, x y^2, y^3 at order 3: n is
# 5 or 9. The gradient holds their means, and the Hessian their covariances. NOT_FINITE says that
# the polynomial overflowed. Nodes increase and are below 1e30 in size; weights are 1e-30 to 1e30.
#   stops     [n_x], or NULL: row i has only the first stops[i] nodes of y
#   multipliers, gradient  [n]
#   hessian   [n][n]
cdef int maxent_mesh(
    const double* x, const double* x_weights, size_t n_x,
    const double* y, const double* y_weights, size_t n_y, const int64_t* stops,
    const double* multipliers, size_t order, size_t workers,
    double* log_partition, double* gradient, double* hessian) noexcept nogil

# Sums atanh(r)^2 over all pairs of features, where r is the cosine between them. Pairs with
# |r| >= 1 - 1e-9 are counted in n_copies instead. No feature may be all zeros.
#   residuals  [n_samples][n_features], taken as centered
cdef int fisher_pairs(
    const double* residuals, size_t n_samples, size_t n_features, size_t workers,
    double* sum_of_squares, int64_t* n_copies) noexcept nogil

# Weighted least squares for each feature, on the samples in which it has a value. This is the
# kernel of normalize, check_samples and fit_model. For a design X = QR and a contrast c of its
# coefficients, pass Q as the basis and c R^-1 as the contrast. An effect's standard error is the
# root of unscaled * squares / df. An effect that the values do not determine is NaN.
#   values          [n_samples][n_features]; NaN is missing
#   basis           [n_samples][n_columns], with orthonormal columns
#   sample_weights  [n_samples], from 1e-30 to 1e30, or NULL for equal ones
#   contrasts       [n_contrasts][n_columns]
#   effects, unscaled  [n_contrasts][n_features]
#   squares, df     [n_features]: the residuals' weighted sum of squares and degrees of freedom
#   residuals       [n_samples][n_features], times the roots of the weights; or NULL
cdef int least_squares(
    const double* values, size_t n_samples, size_t n_features, const double* basis,
    size_t n_columns, const double* sample_weights, const double* contrasts, size_t n_contrasts,
    size_t workers, double* effects, double* unscaled, double* squares, double* df,
    double* residuals) noexcept nogil

# The two kernels of shrink_effects. The manual's page on the adaptive test has their equations.
#   points      [5][n_features], finite: effect / se; the typical se / se; the degrees of freedom,
#               which count as 1,000 at most; the tilt of the size; the tilt of the sign
#   components  [n_components][6], at most 32 rows: the mean in typical standard errors; the mean in
#               the feature's own; the sd over the mean; the grade; the count; the prior count.
#               The first four are from 0 to 1,000, and 0 in the first row, which is no effect.
#               The counts are from 1e-6 to 1e12. EffectPrior.components is such a table.
#   width, test_width  from 1e-3 to 1e6, as in NullDistribution

# Fits the components' counts. It ignores the given counts, and the tilts, so these are the first
# counts of shrink_effects.
#   weights  [n_features]: how many features each one stands for
#   counts   [n_components]
cdef int fit_mixture(
    const double* points, const double* weights, size_t n_features, const double* components,
    size_t n_components, double width, double* counts) noexcept nogil

# Each feature's posterior under the given counts.
#   threshold  effects within this many typical standard errors of 0 count as none
#   posterior  [5][n_features]: the log of the local false discovery rate; the posterior mean of the
#              effect over se; the log likelihood, less a term that depends on the degrees of
#              freedom alone; and the derivatives of that in the two tilts
cdef int mixture_posterior(
    const double* points, size_t n_features, const double* components, size_t n_components,
    double width, double test_width, double threshold, size_t workers,
    double* posterior) noexcept nogil
