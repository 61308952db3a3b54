#include "truths/streams.hpp"

#include <fmt/format.h>

#include <Eigen/Dense>

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <numbers>

#include "math/stats/numeric.hpp"
#include "truths/laws.hpp"

namespace shingle::test {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double log_two_pi = 1.8378770664093453;
// Of the inverse gamma prior of a variance, both shape and scale.
constexpr double variance_prior = 3;

/// y = design x + noise, and x has the precision `prior`. Both are in units of a variance that is
/// 1, or else the last parameter.
Episode linear_episode(const MatrixXd& design, const VectorXd& y, const MatrixXd& prior,
                       bool known_variance) {
  const MatrixXd precision = prior + design.transpose() * design;
  const VectorXd mean = precision.llt().solve(design.transpose() * y);
  const double squares = y.squaredNorm() - mean.dot(precision * mean);
  const auto half_log_determinant = [](const MatrixXd& of) {
    return of.llt().matrixLLT().diagonal().array().log().sum();
  };
  const Eigen::Index size = mean.size();
  const double terms = real(y.size() + size) / 2;
  const double constant = half_log_determinant(prior) - terms * log_two_pi;
  Episode episode{
      .parameters = {}, .density = {}, .means = {mean.begin(), mean.end()}, .level = {}};
  for (Eigen::Index i = 1; i <= size; ++i) episode.parameters.push_back({fmt::format("x[{}]", i)});
  episode.log_evidence = constant + real(size) * log_two_pi / 2 - half_log_determinant(precision);
  const auto energy = [=](View x, MutableView gradient, double variance) {
    const VectorXd gap = VectorXd::Map(x.data(), size) - mean;
    const VectorXd pull = precision * gap;
    if (!gradient.empty()) VectorXd::Map(gradient.data(), size) = -pull / variance;
    return (squares + gap.dot(pull)) / 2;
  };
  if (known_variance) {
    episode.density = [=](View x, MutableView gradient) {
      return constant - energy(x, gradient, 1);
    };
    episode.log_evidence -= squares / 2;
    episode.level = [last = mean[size - 1],
                     sd = std::sqrt(precision.inverse()(size - 1, size - 1))](View x) {
      return normal_below((x.back() - last) / sd);
    };
    return episode;
  }
  const double shape = variance_prior + real(y.size()) / 2;
  const double scale = variance_prior + squares / 2;
  const double of_prior =
      variance_prior * std::log(variance_prior) - boost::math::lgamma(variance_prior);
  episode.parameters.push_back({"variance", {0, infinity}});
  episode.means.push_back(scale / (shape - 1));
  episode.log_evidence += of_prior + boost::math::lgamma(shape) - shape * std::log(scale);
  episode.density = [=](View x, MutableView gradient) {
    const double scaled = (variance_prior + energy(x, gradient, x.back())) / x.back();
    const double power = terms + variance_prior + 1;
    if (!gradient.empty()) gradient.back() = (scaled - power) / x.back();
    return constant + of_prior - scaled - power * std::log(x.back());
  };
  episode.level = [=](View x) { return boost::math::gamma_q(shape, scale / x.back()); };
  return episode;
}

/// Each batch brings a fifth more rows.
Episode regression(std::uint64_t seed, std::size_t batch) {
  const Eigen::Index rows = ceiling(25 * std::pow(1.2, batch));
  Rng rng(seed, 31);
  MatrixXd design(rows, 3);
  VectorXd y(rows);
  for (Eigen::Index i = 0; i < rows; ++i) {
    design.row(i) << 1, 2 + rng.normal(), rng.normal();
    y[i] = design.row(i).sum() + 1.5 * rng.normal();
  }
  return linear_episode(design, y, MatrixXd::Identity(3, 3) / 4, false);
}

/// A random walk, seen with noise, that gains a state with each batch.
Episode local_level(std::uint64_t seed, std::size_t times, bool known_variance) {
  const auto size = static_cast<Eigen::Index>(times);
  Rng rng(seed, 32);
  VectorXd y(size);
  for (double state = 0; double& seen : y) seen = (state += rng.normal() / 2) + rng.normal();
  MatrixXd steps = 2 * MatrixXd::Identity(size, size);
  steps.diagonal(-1).setConstant(-2);
  return linear_episode(MatrixXd::Identity(size, size), y, steps.transpose() * steps,
                        known_variance);
}

/// Three chances under flat priors, whose counts are corrected downwards.
Episode fewer_trials(std::uint64_t seed, std::size_t batch) {
  const double trials = std::round(2e5 * std::pow(0.92, batch) * std::pow(0.5, batch / 4));
  Rng rng(seed, 33 + batch);
  Episode episode;
  std::vector<double> hits;
  for (const double chance : {0.1, 0.3, 0.6}) {
    const double hit =
        hits.emplace_back(std::round(trials * chance + 0.1 * std::sqrt(trials) * rng.normal()));
    episode.parameters.push_back({fmt::format("p[{}]", hits.size()), {0, 1}});
    episode.means.push_back((hit + 1) / (trials + 2));
    episode.log_evidence += boost::math::lgamma(hit + 1) + boost::math::lgamma(trials - hit + 1) -
                            boost::math::lgamma(trials + 2);
  }
  episode.density = [=](View p, MutableView gradient) {
    double total = 0;
    for (std::size_t i = 0; i < hits.size(); ++i) {
      total += hits[i] * std::log(p[i]) + (trials - hits[i]) * std::log1p(-p[i]);
      if (!gradient.empty()) gradient[i] = hits[i] / p[i] - (trials - hits[i]) / (1 - p[i]);
    }
    return total;
  };
  episode.level = [a = hits[0] + 1, b = trials - hits[0] + 1](View p) {
    return boost::math::ibeta(
        a, b, p[0],
        boost::math::policies::make_policy(boost::math::policies::promote_double<false>()));
  };
  return episode;
}

/// An integer keeps it from being moved, so the creeping of its weights must be noticed.
Episode creeping(std::uint64_t /*seed*/, std::size_t batch) {
  const double sd = std::pow(1.06, batch);
  return {{{"x"}, {"coin", {0, 1}, true}},
          [=](View x, MutableView /*gradient*/) { return -square(x[0] / sd) / 2; },
          {0, 0.5},
          std::log(2 * sd) + log_two_pi / 2,
          [=](View x) { return normal_below(x[0] / sd); }};
}

/// A standard normal over a wall that is not declared. It is lowered by every other batch.
Episode walled(std::uint64_t /*seed*/, std::size_t batch) {
  const double wall = -0.04 * real(batch) + (batch % 2 == 1 ? 0.15 : 0);
  const double mass = normal_below(-wall);
  return {{{"x"}},
          [=](View x, MutableView gradient) {
            if (!gradient.empty()) gradient[0] = -x[0];
            return x[0] < wall ? -infinity : -(square(x[0]) + log_two_pi) / 2;
          },
          {std::exp(-(square(wall) + log_two_pi) / 2) / mass},
          std::log(mass),
          [=](View x) { return 1 - normal_below(-x[0]) / mass; }};
}

struct Streamed {
  [[nodiscard]] std::size_t dimension() const { return episode.parameters.size(); }
  [[nodiscard]] std::vector<Parameter> parameters() const { return episode.parameters; }
  [[nodiscard]] double log_density(View x) const { return episode.density(x, {}); }
  [[nodiscard]] static std::vector<Quantity> quantities() { return {{"level", Role::shown}}; }
  void derive(View x, MutableView out, Rng& /*rng*/) const { out[0] = episode.level(x); }

  Episode episode;
};

struct StreamedWithGradient : Streamed {
  /// With another constant, as a user's may have.
  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const {
    return episode.density(x, gradient) + 7;
  }
};

/// Each episode counts as one observation.
class Episodes final : public detail::Source {
 public:
  Episodes(const Stream& stream, std::uint64_t seed, std::size_t batches)
      : stream_(stream), seed_(seed), batches_(batches) {}

  [[nodiscard]] std::size_t observations() const override { return batches_ + 1; }
  [[nodiscard]] std::optional<Date> date(std::size_t /*observation*/) const override { return {}; }
  [[nodiscard]] std::vector<std::string> remarks() const override { return {}; }
  [[nodiscard]] std::unique_ptr<detail::Target> target(std::size_t revealed) const override {
    const Streamed model{stream_.episode(seed_, revealed - 1)};
    return stream_.gradient ? target_of(StreamedWithGradient{model}) : target_of(model);
  }

 private:
  template <class M>
  static std::unique_ptr<detail::Target> target_of(const M& model) {
    return std::make_unique<detail::TargetOf<M>>(std::make_shared<const M>(model));
  }

  const Stream& stream_;
  std::uint64_t seed_;
  std::size_t batches_;
};

Result run_stream(const Stream& stream, std::size_t batches, Options options) {
  options.events.emplace_back(tail_event);
  const auto load = [&](const Inputs& /*inputs*/) {
    return std::make_unique<Episodes>(stream, options.seed.value_or(0), batches);
  };
  return detail::run(load, {}, options, {});
}

}  // namespace

const std::vector<Stream>& streams() {
  const auto level = [](std::size_t first, bool known_variance) {
    return [=](std::uint64_t seed, std::size_t batch) {
      return local_level(seed, first + batch, known_variance);
    };
  };
  static const std::vector<Stream> all = {{"regression", true, regression},
                                          {"regression_no_gradient", false, regression},
                                          {"growing", true, level(10, true), true},
                                          {"growing_no_gradient", false, level(1, true)},
                                          {"growing_hierarchy", true, level(15, false)},
                                          {"widening", true, fewer_trials},
                                          {"widening_no_gradient", false, fewer_trials},
                                          {"creeping", false, creeping},
                                          {"walled", true, walled}};
  return all;
}

std::vector<Result> follow_stream(const Stream& stream, std::size_t batches, Options options) {
  std::vector<Result> results;
  options.replay = Replay{std::size_t{1}, std::size_t{1}};
  options.on_target = [&](const Result& result) {
    if (result.status == Status::met) results.push_back(result);
  };
  run_stream(stream, batches, options);
  return results;
}

Result start_stream(const Stream& stream, std::uint64_t seed, std::int64_t batches) {
  return run_stream(stream, static_cast<std::size_t>(batches), {.seed = seed});
}

}  // namespace shingle::test
