// Matrices as callers pass them, and points as the inner loops read them.
#pragma once

#include <algorithm>
#include <cmath>
#include <new>
#include <vector>

#include "memory.hpp"
#include "simd/loops.hpp"
#include "threads.hpp"

namespace mvrfast {

// Row-major.
struct Matrix {
  const double* values;
  size_t n_rows;
  size_t n_columns;

  const double* row(size_t i) const { return values + i * n_columns; }
};

template <class T>
struct AlignedAllocator {
  using value_type = T;

  AlignedAllocator() = default;
  template <class U>
  AlignedAllocator(const AlignedAllocator<U>&) {}

  T* allocate(size_t n) {
    return static_cast<T*>(::operator new(n * sizeof(T), std::align_val_t{kAlignment}));
  }
  void deallocate(T* p, size_t) { ::operator delete(p, std::align_val_t{kAlignment}); }
  bool operator==(const AlignedAllocator&) const { return true; }
  bool operator!=(const AlignedAllocator&) const { return false; }
};

template <class T>
using Aligned = std::vector<T, AlignedAllocator<T>>;

// The power of two that brings `largest` near 2^exponent. Multiplying by it loses no bits.
inline double scale_toward(double largest, int exponent) {
  return largest == 0 ? 1
                      : std::ldexp(1.0, std::clamp(exponent - std::ilogb(largest), -1000, 1000));
}

// A scale under which sums of squared differences cannot overflow, and are slow to underflow.
inline double scale_for_squares(Matrix points, Job& job) {
  double largest = 0;
  job.each(points.n_rows * points.n_columns, 1,
           [&](size_t i) { largest = std::max(largest, std::abs(points.values[i])); });
  return scale_toward(largest, 450);
}

// For each column, the power of two that brings its largest magnitude near 1.
inline std::vector<double> column_scales(Matrix data, Job& job) {
  std::vector<double> scales(data.n_columns);
  job.each(data.n_rows, data.n_columns, [&](size_t i) {
    for (size_t j = 0; j < data.n_columns; ++j) {
      scales[j] = std::max(scales[j], std::abs(data.row(i)[j]));
    }
  });
  job.each(scales.size(), 1, [&](size_t j) { scales[j] = scale_toward(scales[j], 0); });
  return scales;
}

template <class Real>
class Tiles {
 public:
  // Takes value(point, dimension). The last tile is padded with zeros.
  template <class Source>
  Tiles(size_t n_points, size_t n_dims, Job& job, Source value)
      : n_points_(n_points), n_dims_(n_dims) {
    require_memory("a working copy of the data", 1.0 * sizeof(Real) * n_padded() * n_dims);
    values_.reserve(n_padded() * n_dims);
    job.each(n_points, n_dims, [&](size_t i) {
      // Clearing gigabytes at once would keep Ctrl-C waiting.
      if (i % kTile == 0) values_.resize((i + kTile) * n_dims);
      for (size_t d = 0; d < n_dims; ++d) values_[offset(i, d)] = static_cast<Real>(value(i, d));
    });
  }

  size_t n_points() const { return n_points_; }
  size_t n_dims() const { return n_dims_; }
  size_t n_tiles() const { return (n_points_ + kTile - 1) / kTile; }
  size_t n_padded() const { return n_tiles() * kTile; }
  Real operator()(size_t i, size_t d) const { return values_[offset(i, d)]; }

  TileView<Real> view() const { return {values_.data(), n_points_, n_tiles(), n_dims_}; }

  void copy_point(size_t i, Real* out) const {
    for (size_t d = 0; d < n_dims_; ++d) out[d] = (*this)(i, d);
  }

 private:
  size_t offset(size_t i, size_t d) const { return (i / kTile * n_dims_ + d) * kTile + i % kTile; }

  size_t n_points_;
  size_t n_dims_;
  Aligned<Real> values_;
};

}  // namespace mvrfast
