// Sparse weighted normal equations, with a feature in each lane. Nothing is fused, so all
// instruction sets give the same bits.
#pragma once

#include "simd/vector.hpp"

namespace mvrfast {
namespace {

// A vector by column, such as a solution, is stored as [column][kRun].
class NormalLanes {
 public:
  NormalLanes(const NormalEquations& equations, size_t lane)
      : design_(equations.design),
        starts_(equations.pattern.starts),
        columns_(equations.pattern.columns),
        p_(equations.pattern.n_rows),
        gram_(equations.gram + lane),
        inverses_(equations.inverses + lane) {}

  void clear() const {
    for (int64_t at = 0; at < starts_[p_]; ++at) store(gram_ + at * kRun, Doubles{});
  }

  void clear(double* vector) const {
    for (size_t j = 0; j < p_; ++j) store(vector + j * kRun, Doubles{});
  }

  MVRFAST_INLINE void add_sample(size_t i, Doubles weight) const {
    const int64_t end = design_.starts[i + 1];
    for (int64_t a = design_.starts[i]; a < end; ++a) {
      add_to_row(design_.columns + a, end - a,
                 [&](int64_t b) { return weight * (design_.entries[a] * design_.entries[a + b]); });
    }
  }

  static MVRFAST_INLINE void add_row(const SparseRows& rows, size_t i, Doubles factor, double* to) {
    for (int64_t a = rows.starts[i]; a < rows.starts[i + 1]; ++a) {
      add(to + rows.columns[a] * kRun, factor * rows.entries[a]);
    }
  }

  // `sum` plus the product of a row with a vector.
  static MVRFAST_INLINE Doubles dot(const SparseRows& rows, size_t i, const double* vector,
                                    Doubles sum) {
    for (int64_t a = rows.starts[i]; a < rows.starts[i + 1]; ++a) {
      sum += load(vector + rows.columns[a] * kRun) * rows.entries[a];
    }
    return sum;
  }

  double* diagonal(size_t j) const { return gram_ + starts_[j] * kRun; }

  // Of the pivot, once they are eliminated; 0 for a column that was left out.
  Doubles inverse(size_t j) const { return load(inverses_ + j * kRun); }

  // Gaussian elimination. A column is left out if the earlier ones leave less of its sum of squares
  // than this share of it, plus `least`.
  void eliminate(double share, Doubles least) const {
    for (size_t j = 0; j < p_; ++j) store(inverses_ + j * kRun, load(diagonal(j)) * share + least);
    for (size_t j = 0; j < p_; ++j) {
      const Doubles pivot = load(diagonal(j)), kept = pivot > inverse(j) ? 1.0 / pivot : Doubles{};
      store(inverses_ + j * kRun, kept);
      for (int64_t a = starts_[j] + 1, end = starts_[j + 1]; a < end; ++a) {
        const Doubles factor = -entry(a) * kept;
        if (!any(factor != 0.0)) continue;
        add_to_row(columns_ + a, end - a, [&](int64_t b) { return factor * entry(a + b); });
      }
    }
  }

  // Turns the right side into the solution.
  void solve(double* vector) const {
    for (size_t j = 0; j < p_; ++j) pass_on(j, vector);
    for (size_t j = p_; j-- > 0;) {
      Doubles left = load(vector + j * kRun);
      for (int64_t a = starts_[j] + 1; a < starts_[j + 1]; ++a) {
        left -= entry(a) * load(vector + columns_[a] * kRun);
      }
      store(vector + j * kRun, left * inverse(j));
    }
  }

  // Of the combination of coefficients in `vector`, which is cleared. Row i of `reach` lists the
  // columns that it can touch. `lost` gets the square of what falls on columns that were left out.
  MVRFAST_INLINE Doubles variance(double* vector, const SparseRows& reach, size_t i,
                                  Doubles& lost) const {
    Doubles sum = lost = Doubles{};
    for (int64_t a = reach.starts[i]; a < reach.starts[i + 1]; ++a) {
      const size_t j = reach.columns[a];
      const Doubles part = load(vector + j * kRun);
      sum += part * part * inverse(j);
      lost += inverse(j) > 0.0 ? Doubles{} : part * part;
      pass_on(j, vector);
      store(vector + j * kRun, Doubles{});
    }
    return sum;
  }

 private:
  Doubles entry(int64_t at) const { return load(gram_ + at * kRun); }

  MVRFAST_INLINE void pass_on(size_t j, double* vector) const {
    const Doubles value = load(vector + j * kRun), kept = inverse(j);
    for (int64_t a = starts_[j] + 1; a < starts_[j + 1]; ++a) {
      add(vector + columns_[a] * kRun, -entry(a) * kept * value);
    }
  }

  // Adds term(b) at columns[b] in the row of columns[0].
  template <class Term>
  MVRFAST_INLINE void add_to_row(const int32_t* columns, int64_t n, Term term) const {
    const int64_t j = columns[0];
    int64_t at = starts_[j];
    if (starts_[j + 1] - at == static_cast<int64_t>(p_) - j) {
      for (int64_t b = 0; b < n; ++b) add(gram_ + (at + columns[b] - j) * kRun, term(b));
      return;
    }
    for (int64_t b = 0; b < n; ++b) {
      while (columns_[at] != columns[b]) ++at;
      add(gram_ + at * kRun, term(b));
    }
  }

  const SparseRows design_;
  const int64_t* const starts_;
  const int32_t* const columns_;
  const size_t p_;
  double *const gram_, *const inverses_;
};

}  // namespace
}  // namespace mvrfast
