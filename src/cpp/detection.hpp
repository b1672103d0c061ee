// The chance of gaps in one group, given a feature's values in another: beta-binomial, unless the
// feature is switched off. docs/missing-values.md has the equations.
#pragma once

#include "ascent.hpp"
#include "tiles.hpp"

namespace mvrfast {

// Each has a column for each set of features that are alike.
struct GapCases {
  Matrix predictors;  // of the logit of a gap; the first two also serve the other two parameters
  Matrix outcomes;    // rows: the share confirmed, the samples, their gaps, and the set's size
  // Imagined before the data: for each feature, so many that are off and so many that are not.
  double prior_off, prior_on;
};

// The predictors' coefficients, then two of the log concentration, and two of the logit of being
// off. They have normal priors.
Numbers fit_detection(const GapCases& cases, const Numbers& start, const Numbers& precision,
                      Job& job);

}  // namespace mvrfast
