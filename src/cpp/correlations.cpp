#include "correlations.hpp"

#include "dispatch.hpp"

namespace mvrfast {
namespace {

Tiles<double> unit_vectors(Matrix data, Job& job) {
  const std::vector<double> scale = column_scales(data, job);
  std::vector<double> length(data.n_columns);
  job.each(data.n_columns, data.n_rows, [&](size_t j) {
    for (size_t i = 0; i < data.n_rows; ++i) length[j] += std::pow(data.row(i)[j] * scale[j], 2);
    length[j] = std::sqrt(length[j]);
  });
  return {data.n_columns, data.n_rows, job,
          [&](size_t j, size_t i) { return data.row(i)[j] * scale[j] / length[j]; }};
}

}  // namespace

PairSums fisher_pairs(Matrix data, Job& job) {
  const Loops& loops = active_loops();
  const Tiles<double> units = unit_vectors(data, job);
  const size_t n_tiles = units.n_tiles();
  std::vector<PairSums> parts(n_tiles);
  job.expect(n_tiles * (n_tiles + 1) / 2);
  job.run(n_tiles, [&](size_t tile) {
    for (size_t other = tile; other < n_tiles; ++other) {
      const PairSums block = loops.fisher_block(units.view(), tile, other);
      parts[tile].squares += block.squares;
      parts[tile].n_copies += block.n_copies;
      if (other % 64 == 0) job.checkpoint();
    }
    job.advance(n_tiles - tile);
  });
  PairSums total = {};
  for (const PairSums& part : parts) total.squares += part.squares, total.n_copies += part.n_copies;
  return total;
}

}  // namespace mvrfast
