// Chooses the inner loops that this processor runs.
#pragma once

#include <string>
#include <vector>

#include "simd/loops.hpp"

namespace mvrfast {

// The instruction sets that this processor can run, slowest first.
std::vector<const Loops*> supported_loops();

// The fastest loops that MVRFAST_ISA allows. Throws std::invalid_argument if it names none.
const Loops& active_loops();

// Replaces the cap that MVRFAST_ISA set, so that tests can run every instruction set.
void cap_loops(const std::string& name);

}  // namespace mvrfast
