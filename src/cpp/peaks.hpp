// The peaks of the density of a contrast's effects, with each smoothed by its standard error.
#pragma once

#include <vector>

#include "tiles.hpp"

namespace mvrfast {

struct Peak {
  double place, height;
};

// `center` is the mode under a kernel that is as wide as the highest peak.
struct Peaks {
  std::vector<Peak> highest_first;
  double center;
};

// For each row. A feature is left out unless its effect is finite and its standard error positive.
std::vector<Peaks> find_peaks(Matrix effects, Matrix errors, Job& job);

}  // namespace mvrfast
