// Maximizes a log likelihood in a few parameters.
#pragma once

#include <functional>
#include <vector>

namespace mvrfast {

using Numbers = std::vector<double>;

// Gives the log likelihood at a point, and writes its gradient. Unless `information` is null, its
// lower triangle gets the sum of the outer products of the observations' gradients.
using LogLikelihood =
    std::function<double(const Numbers& point, double* gradient, double* information)>;

// The mode under independent normal priors that have this `precision` around `start`. This is the
// BFGS method, with those outer products as the first guess at the information.
Numbers maximize(const LogLikelihood& likelihood, const Numbers& start, const Numbers& precision);

// Solves matrix x = right by elimination. The matrix is positive definite, and only its lower
// triangle is read.
Numbers solve(Numbers matrix, Numbers right);

}  // namespace mvrfast
