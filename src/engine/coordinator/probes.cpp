#include "engine/coordinator/probes.hpp"

namespace shingle::engine {

namespace {

carry::Values probe(Run& run, std::size_t part, bool staged, const carry::Matrix& points,
                    bool with_gradients) {
  const CoveredTarget& target = staged ? run.workers().next() : run.target();
  const kernels::Transform& transform = target.transform();
  const Region region(target, part);
  const auto inside = [&](View x) {
    try {
      return region.contains(x);
    } catch (const std::runtime_error&) {
      return false;  // as for the density, since no chain need come here
    }
  };
  carry::Values found{carry::Vector(points.cols()),
                      carry::Matrix::Zero(with_gradients ? points.rows() : 0, points.cols())};
  std::vector<Question> questions;
  std::vector<double> point(transform.size());
  for (carry::Index c = 0; c < points.cols(); ++c) {
    for (std::size_t i = 0; const double value : points.col(c)) {
      point[i] =
          target.about().parameters[transform.places()[i]].integer ? std::round(value) : value;
      ++i;
    }
    std::vector<double> x(target.dimension());
    found.log_densities[c] = transform.to_box(point, x);
    if (found.log_densities[c] == -infinity || !inside(x)) x.clear();
    questions.push_back({std::move(x), infinity, with_gradients ? Want::gradient : Want::density});
  }
  for (std::size_t i = 0;
       const Answer& answer : run.evaluate(questions, "weighing the new data", staged)) {
    const auto c = static_cast<carry::Index>(i);
    found.log_densities[c] += answer.log_density;
    if (!answer.gradient.empty())
      transform.pull_back(questions[i].point, answer.gradient,
                          {found.gradients.col(c).data(), point.size()});
    ++i;
  }
  return found;
}

}  // namespace

carry::Density probed_density(Run& run, std::size_t part, bool staged) {
  return std::bind_front(probe, std::ref(run), part, staged);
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
