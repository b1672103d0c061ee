#include "reference.hpp"

#include "kmeans/kmeans.hpp"

namespace mvrfast {

void gaussian_reference(ReferenceShape shape, const std::vector<size_t>& ks, size_t n_starts,
                        Stream stream, double* log_dispersion, Job& job) {
  job.expect(shape.n_references);
  job.run(shape.n_references, [&](size_t reference) {
    // No k is 0, so child 0 is free for the noise, and no k-means call on this seed shares a
    // stream.
    const Stream own = stream.child(0).child(shape.first + reference);
    std::vector<double> noise(shape.n_points * shape.n_dims);
    own.child(0).fill_normal(noise.data(), noise.size());

    double* row = log_dispersion + reference * ks.size();
    // The method asks for the best of the starts, unrefined.
    Job inner = Job::within(job);
    kmeans({noise.data(), shape.n_points, shape.n_dims}, ks, {n_starts, Init::kPlusPlus, false},
           own, {nullptr, nullptr, row}, inner);
    for (size_t i = 0; i < ks.size(); ++i) row[i] = std::log(row[i]);
    job.advance();
  });
}

}  // namespace mvrfast
