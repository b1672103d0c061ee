// One pass over a mesh, for the law proportional to weight * exp(polynomial in x and y).
#pragma once

#include <cstdint>

#include "threads.hpp"
#include "tiles.hpp"

namespace mvrfast {

// The monomials are x, y, x^2, xy, y^2 and, at order three, x^3, x^2 y, x y^2, y^3.
constexpr size_t n_monomials(size_t order) { return order * (order + 3) / 2; }

// Below this, a product of two weights and six nodes stays in range.
constexpr double kLargestOnMesh = 1e30;

// Nodes increase, and weights are positive.
struct Axis {
  const double* nodes;
  const double* weights;
  size_t size;
};

class Mesh {
 public:
  // Row i has the first stops[i] nodes of y; with null, all of them. Some row must have one.
  Mesh(Axis x, Axis y, const int64_t* stops);

  // Returns the log partition function. Its gradient and Hessian in the multipliers are the
  // monomials' means [n] and covariances [n][n]. All are NaN if the polynomial overflows.
  double evaluate(const double* multipliers, size_t order, double* gradient, double* hessian,
                  Job& job) const;

 private:
  std::vector<double> x_, x_weights_;
  std::vector<size_t> stops_;
  Aligned<double> y_, y_weights_;  // both end in padding
  double depth_;                   // nodes this far below the polynomial's peak add nothing
};

}  // namespace mvrfast
