#include "engine/coordinator/probes.hpp"

namespace shingle::engine {

carry::Density probed_density(Run& run, std::size_t part, bool staged, Counts& spent) {
  return [&run, part, staged, &spent](const carry::Matrix& points, bool with_gradients) {
    const Reply reply = run.workers().command(
        order::Probe{{points.data(), points.data() + points.size()}, part, staged, with_gradients});
    run.heartbeat("weighing the new data");
    carry::Values found{carry::Vector(points.cols()),
                        carry::Matrix(with_gradients ? points.rows() : 0, points.cols())};
    for (const ChainReport& report : reply.reports) {
      const auto& share = std::get<Probed>(report.content);
      spent.evaluations += share.evaluations;
      auto column = static_cast<carry::Index>(report.chain);
      for (auto gradient = share.gradients.begin(); const double value : share.log_densities) {
        found.log_densities[column] = value;
        for (double& slope : found.gradients.col(column)) slope = *gradient++;
        column += std::ssize(reply.reports);
      }
    }
    return found;
  };
}

FreeSamples free_samples(const Run& run, std::size_t part, std::int64_t stride) {
  order::Collect order{scales_of(run.ledgers()), std::vector<std::int64_t>(run.parts().size()),
                       true};
  order.strides[part] = stride;
  order.aside = true;
  const auto parts = run.workers().ask<Samples>(order);
  FreeSamples found;
  for (const Samples& chain : parts[part])
    found.weights.insert(found.weights.end(), chain.weights.begin(), chain.weights.end());
  const kernels::Transform& transform = run.target().transform();
  const std::size_t dimension = run.target().dimension();
  found.points.resize(std::ssize(transform.places()), std::ssize(found.weights));
  carry::Index column = 0;
  for (const Samples& chain : parts[part]) {
    for (View rest = chain.states; !rest.empty(); rest = rest.subspan(dimension))
      transform.from_box(rest.first(dimension),
                         {found.points.col(column++).data(), transform.size()});
  }
  return found;
}

}  // namespace shingle::engine
