// The prior of the adaptive test: a mixture for the effects of many features, seen through t noise.
// docs/adaptive-test.md has the equations.
//
// `points` has a column for each feature, and the rows of MixtureRow. `components` has a row for
// each component, with the fields of Component as its columns.
#pragma once

#include "tiles.hpp"

namespace mvrfast {

constexpr size_t kComponentColumns = sizeof(Component) / sizeof(float);

// Writes the number of features that each component explains, plus its prior count, where the
// likelihood times the product of share ^ prior count is highest. Each feature stands for `weights`
// of them. The tilts and the components' given counts are ignored.
void fit_mixture(Matrix points, const double* weights, Matrix components, double width,
                 double* counts, Job& job);

// The rows by feature whose sums, with slopes as weights, give the tilts: first those of the size.
struct TiltTerms {
  Matrix rows;
  size_t n_of_size;
  double precision;  // of the slopes' normal prior
};

// Fits those counts, then the slopes, and then the counts again under their tilts. There, the sum
// that scales each feature's prior weights to 1 is taken as linear around the first counts.
void fit_tilted_mixture(Matrix points, const double* weights, Matrix components, double width,
                        const TiltTerms& terms, double* counts, double* slopes, Job& job);

// Writes the rows of PosteriorRow. Without `with_rates`, the first is 0.
void mixture_posterior(Matrix points, Matrix components, double width, double test_width,
                       double threshold, bool with_rates, double* out, Job& job);

}  // namespace mvrfast
