// A mixture of t laws for the effects of many features: its fit, and each feature's odds.
//
// `points` has a column for each feature, and the rows of MixtureRow. The first component is that
// of no effect.
#pragma once

#include <vector>

#include "tiles.hpp"

namespace mvrfast {

struct MixtureFit {
  std::vector<double> counts;  // the features that each component explains, plus its prior count
  double log_likelihood;       // up to a term that depends on the points and components alone
};

// The counts of highest posterior density, for each row of `ties`. In a row, components with one
// number have equal counts, and those with -1 have none.
std::vector<MixtureFit> fit_mixtures(Matrix points, const double* weights,
                                     const std::vector<Component>& components, const double* prior,
                                     const std::vector<std::vector<int>>& ties, Job& job);

// Writes two rows: each feature's log odds of a component with a mean of at least 0, and of one
// below 0, against the first. A feature's own part of `counts` is left out, down to `least`.
void mixture_odds(Matrix points, const std::vector<Component>& components, const double* counts,
                  const double* least, double* odds, Job& job);

}  // namespace mvrfast
