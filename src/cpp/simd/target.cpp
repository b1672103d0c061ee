// Compiled once per instruction set. The table is the only symbol that leaves this file.
#include "simd/assign.hpp"
#include "simd/boxed.hpp"
#include "simd/count_sides.hpp"
#include "simd/counts.hpp"
#include "simd/fisher.hpp"
#include "simd/linear.hpp"
#include "simd/mesh.hpp"
#include "simd/mixture.hpp"
#include "simd/moderated.hpp"
#include "simd/pairwise.hpp"
#include "simd/seed.hpp"
#include "simd/spread.hpp"
#include "simd/statistics.hpp"
#include "simd/sums.hpp"

#define MVRFAST_QUOTE(name) #name
#define MVRFAST_NAME(name) MVRFAST_QUOTE(name)

namespace mvrfast::MVRFAST_TARGET {

const Loops loops = {
    MVRFAST_NAME(MVRFAST_TARGET),
    {add_centers<float>, try_centers<float>},
    {add_centers<double>, try_centers<double>},
    reassign,
    assign_exact,
    distances_from_tile,
    tile_statistics,
    tally,
    moderated_roots,
    count_spread,
    add_power_sums,
    fisher_block,
    mixture_halves,
    mixture_densities,
    mixture_slopes,
    mixture_posterior,
    share_ratios,
    add_products,
    sum_width_terms,
    sum_bumps,
    advance_counts,
    test_sides,
    fit_linear,
};

}  // namespace mvrfast::MVRFAST_TARGET
