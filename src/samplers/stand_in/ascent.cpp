#include "samplers/stand_in/ascent.hpp"

#include <utility>

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

using Pace = BatchOptimiser::Pace;

/// In the units of a shape that is far too wide, or of a peak's own.
struct Lengths {
  double difference;
  /// For each coordinate.
  double first_step;
};
constexpr Lengths lengths_from_afar{1e-3, 0.3};
constexpr Lengths lengths_near_peak{0.05, 2};
// In those units. A step that ends nearer to where an approximation fails was stopped by that.
constexpr double nearest_failure = 0.02;
// In nats.
constexpr double least_step_gain = 0.01;
// Of the gain that was expected. Under the first the linear model has failed, and over the second
// it may be trusted further.
constexpr Interval shares_of_gain{0.25, 0.7};
constexpr double trust_factor = 3;
// A step's penalty is first eased by this factor, and then raised until the step is short enough.
constexpr double easing = 8;
constexpr int most_penalties = 12;
constexpr int least_cheap_strides = 20;

/// One optimiser. Slopes take a call for each coordinate, so it keeps them while its steps gain
/// what they should, and mends them by Broyden's rule.
class OutputClimb {
 public:
  OutputClimb(View start, Component shape, CheapPart cheap, Pace pace)
      : cheap_(std::move(cheap)),
        shape_(std::move(shape)),
        units_(root_of(shape_).rowwise().norm()(cheap_.used)),
        lengths_(pace == Pace::thrifty ? lengths_from_afar : lengths_near_peak),
        radius_(lengths_.first_step * std::sqrt(real(cheap_.used.size()))),
        point_(as_matrix(start, start.size())),
        asked_(point_),
        slopes_(Matrix::Zero(units_.size(), cheap_.logged.size())) {}

  /// None once it has ended.
  [[nodiscard]] const Matrix& asked() const { return asked_; }
  [[nodiscard]] Ascent ascent() const {
    return {as_vector(point_.transpose()), height_, measured_ ? expected_gain_ : infinity};
  }
  void end() { asked_.resize(0, point_.cols()); }

  void take(const Solved& found) {
    if (std::exchange(measuring_, false)) {
      const Matrix rises = cheap_.departures(asked_, found.outputs).rowwise() - departure_;
      slopes_ = rises.array().isFinite().select(rises / lengths_.difference, 0);
      measured_ = true;
    } else if (height_ > -infinity) {
      if (!judge_step(found)) return ask_for_slopes();
    } else {
      if (found.log_densities[0] == -infinity) return end();
      arrive(found);
      // An approximation has most of the slope.
      if (!cheap_.approximation) return ask_for_slopes();
    }
    plan_step();
    if (!(expected_gain_ > least_step_gain)) measured_ ? end() : ask_for_slopes();
  }

  /// Its shape is the linear model's, and so costs no call.
  [[nodiscard]] Peak peak() const {
    const Runner run = model_with(0);
    BatchOptimiser optimiser = optimiser_on(run);
    Component shape = peak_of(optimiser, {}, run).shape;
    shape.centre = as_vector(point_.transpose());
    return {shape, height_, height_ + log_volume(shape)};
  }

 private:
  [[nodiscard]] Matrix steps_to(const Matrix& points) const {
    return (points.rowwise() - point_)(Eigen::indexing::all, cheap_.used) *
           units_.cwiseInverse().asDiagonal();
  }

  /// It appends the points at which an approximation fails.
  [[nodiscard]] Runner model_with(double penalty, std::vector<double>* failures = nullptr) const {
    const auto log_densities = [this, penalty, failures](const Matrix& points) -> Column {
      const Matrix steps = steps_to(points);
      const Column found =
          cheap_.log_densities_for(points, (steps * slopes_).rowwise() + departure_);
      for (const Index i : rows_where(found.isNaN())) {
        if (failures != nullptr) std::ranges::copy(points.row(i), std::back_inserter(*failures));
      }
      return found.isNaN().select(-infinity,
                                  found - penalty / 2 * steps.rowwise().squaredNorm().array());
    };
    return runner_of(log_densities, shape_.centre.size());
  }

  [[nodiscard]] BatchOptimiser optimiser_on(const Runner& run) const {
    Component about = shape_;
    about.centre = as_vector(point_.transpose());
    return {about.centre, about, run};
  }

  void plan_step() {
    penalty_ /= easing;
    for (int tries = 0; tries < most_penalties; ++tries) {
      std::vector<double> failures;
      const Runner run = model_with(penalty_, &failures);
      BatchOptimiser optimiser = optimiser_on(run);
      BatchOptimiser::advance({&optimiser, 1},
                              least_cheap_strides + static_cast<int>(point_.size()));
      asked_ = as_matrix(optimiser.point(), shape_.centre.size());
      const double length = steps_to(asked_).norm();
      expected_gain_ = optimiser.log_density() + penalty_ / 2 * square(length) - height_;
      if (!(length > radius_)) return check_way(failures);
      penalty_ =
          std::max(2 * penalty_ * length / radius_, expected_gain_ / length / radius_ / easing);
    }
  }

  void check_way(View failures) const {
    const Matrix steps = steps_to(as_matrix(failures, shape_.centre.size()));
    const Eigen::RowVectorXd planned = steps_to(asked_);
    if (((steps.rowwise() - planned).rowwise().norm().array() < nearest_failure).any())
      throw Misled{};
  }

  void ask_for_slopes() {
    asked_ = point_.replicate(units_.size(), 1);
    for (Index i = 0; const Index j : cheap_.used) {
      asked_(i, j) += lengths_.difference * units_[i];
      ++i;
    }
    measuring_ = true;
  }

  /// False if the slopes are outdated.
  bool judge_step(const Solved& found) {
    const Eigen::RowVectorXd step = steps_to(asked_);
    const double share = (found.log_densities[0] - height_) / expected_gain_;
    const bool trusted = share > shares_of_gain.lower;
    const bool measured = measured_;
    if (!trusted && measured) radius_ = step.norm() / trust_factor;
    if (share > shares_of_gain.upper) radius_ = std::max(radius_, trust_factor * step.norm());
    if (!(share > 0)) return measured && radius_ > 0;

    const Eigen::RowVectorXd expected = departure_ + step * slopes_;
    const Flags logged = cheap_.logged;
    arrive(found);
    const Matrix change = step.transpose() * (departure_ - expected) / step.squaredNorm();
    slopes_ += change.array().isFinite().select(change, 0).matrix();
    return trusted && (logged == cheap_.logged).all();
  }

  void arrive(const Solved& found) {
    cheap_.logged = cheap_.logged && found.outputs.row(0).transpose().array() > 0;
    point_ = asked_;
    height_ = found.log_densities[0];
    departure_ = cheap_.departures(point_, found.outputs);
    if (cheap_.approximation && !departure_.array().isFinite().any()) throw Misled{};
    measured_ = false;
  }

  CheapPart cheap_;
  Component shape_;
  /// Of the steps in each coordinate that is used.
  Eigen::VectorXd units_;
  Lengths lengths_;
  double radius_;
  double penalty_ = 1;
  Eigen::RowVectorXd point_;
  double height_ = -infinity;
  Eigen::RowVectorXd departure_;
  Matrix asked_;
  /// A row for each of those coordinates.
  Matrix slopes_;
  /// Whether they have been asked for, and whether they are those of this point.
  bool measuring_ = false;
  bool measured_ = false;
  double expected_gain_ = infinity;
};

/// Makes the calls of all at once. False if there were none.
bool advance(std::span<OutputClimb> climbs, const Solver& solve,
             const std::function<bool(const Ascent&)>& ends) {
  std::vector<double> points;
  for (const OutputClimb& each : climbs)
    std::ranges::copy(each.asked().transpose().reshaped(), std::back_inserter(points));
  if (points.empty()) return false;
  const Solved all = solve(as_matrix(points, static_cast<std::size_t>(climbs[0].asked().cols())));
  for (Index first = 0; OutputClimb & each : climbs) {
    const Index count = each.asked().rows();
    if (count == 0) continue;
    each.take({all.log_densities.segment(first, count), all.outputs.middleRows(first, count)});
    if (ends(each.ascent())) each.end();
    first += count;
  }
  return true;
}

}  // namespace

Climber density_climber(const Runner& run) {
  return [&run](const Starts& starts, const Mixture& shapes, int strides, Pace pace,
                const std::function<bool(const Ascent&)>& ends) {
    const auto known = [&](const BatchOptimiser& at) {
      return ends({at.point(), at.log_density(), at.gain()});
    };
    std::vector<Ascent> all;
    for (BatchOptimiser& at : optimised(starts, shapes, strides, run, known, pace)) {
      all.push_back({at.point(), at.log_density(), at.gain(),
                     [at, &run]() mutable { return peak_of(at, {}, run); }});
    }
    return all;
  };
}

Climber output_climber(const CheapPart& cheap, const Solver& solve) {
  return [=](const Starts& starts, const Mixture& shapes, int strides, Pace pace,
             const std::function<bool(const Ascent&)>& ends) {
    std::vector<OutputClimb> climbs;
    for (const std::vector<double>& start : starts)
      climbs.emplace_back(start, nearest(shapes, start), cheap, pace);
    while (strides-- > 0 && advance(climbs, solve, ends)) {
    }
    std::vector<Ascent> all;
    for (const OutputClimb& each : climbs)
      all.emplace_back(each.ascent()).peak = [each] { return each.peak(); };
    std::ranges::stable_sort(all, std::greater(), &Ascent::log_density);
    return all;
  };
}

Runner runner_of(const std::function<Column(const Matrix& points)>& log_densities,
                 std::size_t dimension) {
  return {[=](std::span<const Task> tasks) {
    for (const Task& task : tasks) {
      for (std::vector<double> points = task({}); !points.empty();)
        points = task(as_vector(log_densities(as_matrix(points, dimension))));
    }
  }};
}

}  // namespace shingle::fit
