// The tail of Student's t for the many degrees of freedom of a large study, where a short series
// is several times faster than a continued fraction (DiDonato and Morris 1992, their BGRAT).
#pragma once

#include "threads.hpp"

namespace mvrfast {

// Writes the chance that a t is below each statistic, to 1e-12 of itself. Gives NaN where there are
// too few degrees of freedom, or the statistic is too large, for that.
void t_below(const double* statistics, const double* df, size_t n, double* out, Job& job);

}  // namespace mvrfast
