#include "models/linear_gaussian/series.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace shingle::linear_gaussian {
namespace {

constexpr Eigen::Index largest_state = 100'000;

std::vector<Observation> read_observations(const Inputs& inputs, Eigen::Index width) {
  const std::string surplus = fmt::format("b{}", width + 1);
  for (const Table& table : inputs.tables()) {
    if (!table.find(surplus)) continue;
    throw InputError(fmt::format("{}: there is a column {}, but the state has {} components",
                                 table.path(), surplus, width));
  }
  const Data data(inputs);
  const auto times = data.numbers("t");
  const auto values = data.numbers("y");
  const auto variances = data.numbers("noise_var");
  std::vector<Observation> observations;
  const Eigen::Index latest = largest_state / width;
  for (std::size_t i = 0; i < data.size(); ++i) {
    if (times[i] < 1 || times[i] > static_cast<double>(latest) ||
        times[i] != std::floor(times[i])) {
      throw data.error(i, fmt::format("t must be a whole number from 1 to {}", latest));
    }
    if (variances[i] <= 0) throw data.error(i, "noise_var must be above 0");
    observations.push_back(
        {static_cast<Eigen::Index>(times[i]) - 1, values[i], variances[i], {}, data.date(i)});
  }
  for (Eigen::Index j = 1; j <= width; ++j) {
    const auto column = data.numbers(fmt::format("b{}", j));
    for (std::size_t i = 0; i < column.size(); ++i) observations[i].loadings.push_back(column[i]);
  }
  std::ranges::stable_sort(observations, {},
                           [](const Observation& o) { return std::pair(o.date, o.time); });
  return observations;
}

}  // namespace

Series::Series(const Inputs& inputs) {
  const Config config = inputs.config();
  config.allow_only({"transition", "state_noise", "prior_mean", "prior_cov"});
  const std::vector<double> mean = config.numbers("prior_mean");
  const Eigen::Index width = std::ssize(mean);
  if (width == 0) throw config.error("prior_mean", "must not be empty");
  transition = models::square_matrix(config.matrix("transition"), width, config, "transition");
  const auto noise =
      models::covariance_matrix(config.matrix("state_noise"), width, config, "state_noise");
  const auto prior =
      models::covariance_matrix(config.matrix("prior_cov"), width, config, "prior_cov", true);
  noise_root = models::lower_root(noise);
  noise_precision = models::inverse(noise);
  first_mean = transition * models::as_vector(mean);
  const Eigen::MatrixXd spread = transition * prior;
  first_precision = models::inverse(spread * transition.transpose() + noise);

  if (inputs.files.empty())
    throw InputError("linear-gaussian needs observations: pass --data FILE..., or --example");
  observations = read_observations(inputs, width);
}

std::vector<std::string> Series::remarks() const {
  return {fmt::format("{} observations of a state with {} components", size(), first_mean.size())};
}

}  // namespace shingle::linear_gaussian
