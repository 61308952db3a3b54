#include "truths/kalman.hpp"

#include "models/matrices.hpp"

namespace shingle::test {

using Eigen::MatrixXd;
using Eigen::VectorXd;

Smoothed smooth(const Inputs& inputs, std::size_t rows) {
  struct Law {
    VectorXd mean;
    MatrixXd covariance;
  };
  const Config config = inputs.config();
  const std::vector<double> prior_mean = config.numbers("prior_mean");
  const Eigen::Index size = std::ssize(prior_mean);
  const auto matrix = [&](const char* key) {
    return models::square_matrix(config.matrix(key), size, config, key);
  };
  const MatrixXd transition = matrix("transition");
  const MatrixXd noise = matrix("state_noise");
  const auto predict = [&](const Law& law) {
    return Law{transition * law.mean,
               MatrixXd(transition * law.covariance) * transition.transpose() + noise};
  };

  const Data data = Data(inputs).first(rows);
  const auto times = data.numbers("t");
  const auto values = data.numbers("y");
  const auto variances = data.numbers("noise_var");
  MatrixXd loadings(size, data.size());
  for (Eigen::Index j = 0; j < size; ++j)
    loadings.row(j) = models::as_vector(data.numbers("b" + std::to_string(j + 1)));

  std::vector<Law> laws = {{models::as_vector(prior_mean), matrix("prior_cov")}};
  for (std::size_t i = 0; i < data.size(); ++i) {
    while (static_cast<double>(laws.size()) <= times[i]) laws.push_back(predict(laws.back()));
    Law& law = laws.back();
    const VectorXd loading = loadings.col(static_cast<Eigen::Index>(i));
    const VectorXd shared = law.covariance * loading;
    const VectorXd gain = shared / (loading.dot(shared) + variances[i]);
    law.mean += gain * (values[i] - loading.dot(law.mean));
    law.covariance -= gain * shared.transpose();
  }
  for (std::size_t t = laws.size() - 1; t-- > 1;) {
    const Law ahead = predict(laws[t]);
    const MatrixXd gain =
        MatrixXd(laws[t].covariance * transition.transpose()) * models::inverse(ahead.covariance);
    laws[t].mean += gain * (laws[t + 1].mean - ahead.mean);
    laws[t].covariance +=
        MatrixXd(gain * (laws[t + 1].covariance - ahead.covariance)) * gain.transpose();
  }
  Smoothed smoothed;
  for (const Law& law : std::span(laws).subspan(1)) {
    for (Eigen::Index j = 0; j < size; ++j) {
      smoothed.means.push_back(law.mean[j]);
      smoothed.sds.push_back(std::sqrt(law.covariance(j, j)));
    }
  }
  return smoothed;
}

}  // namespace shingle::test
