// Control variates for the k-means dispersion of standard normal noise.
#pragma once

#include <array>

#include "tiles.hpp"

namespace mvrfast {

// Most of the scatter of log W* comes from how far a matrix's points happen to lie from the origin.
// Each control sums an orthonormal Laguerre polynomial of |x|^2 / 2 over the points. They are
// uncorrelated, with a mean of exactly 0 and a variance of exactly 1.
class Controls {
 public:
  static constexpr size_t kCount = 3;
  using Each = std::array<double, kCount>;

  Controls(Matrix noise, Job& job);

  const Each& values() const { return values_; }

  // Of log W* on each control. W* is a sum over points too, so one matrix estimates them well.
  Each slopes(const double* centers, size_t k, Job& job) const;

 private:
  size_t n_points_;
  Tiles<double> sample_;
  std::vector<Each> terms_;  // of the sample's points
  Each values_ = {};
};

}  // namespace mvrfast
