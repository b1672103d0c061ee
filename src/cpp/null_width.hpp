// How far the statistics of unchanged features spread: equation 3 of docs/adaptive-test.md.
#pragma once

#include "tiles.hpp"

namespace mvrfast {

// `features` has four rows: the squared statistics, their degrees of freedom, the logarithms of
// their densities' divisors, and the number of features that each stands for. Changed features are
// a t with the scale `spread` and as many degrees of freedom, and the divisor `changed_constant`.
// Gives the factor on the variance of all, whose logarithm has a standard normal prior.
double central_width(Matrix features, double spread, double changed_constant, Job& job);

}  // namespace mvrfast
