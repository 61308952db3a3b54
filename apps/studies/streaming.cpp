// A streaming logistic regression, for peers/ibis.py. The columns c1 to c5 hold the covariates
// times the sign of the response. Prints the posterior means after each batch.
// Usage: shingle-streaming FILE FIRST EVERY SEED
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <cmath>
#include <numeric>

#include <shingle/shingle.hpp>

namespace {

using namespace shingle;

class Regression {
 public:
  explicit Regression(const Data& data) : rows_(data.size()) {
    for (std::size_t j = 0; j < dimension(); ++j) {
      for (std::size_t i = 0; const double value : data.numbers(fmt::format("c{}", j + 1)))
        rows_[i++][j] = value;
    }
  }

  [[nodiscard]] static constexpr std::size_t dimension() { return Row().size(); }
  [[nodiscard]] double log_density(View b) const {
    Row unused{};
    return log_density_and_gradient(b, unused);
  }
  [[nodiscard]] double log_density_and_gradient(View b, MutableView gradient) const {
    for (std::size_t j = 0; j < dimension(); ++j) gradient[j] = -b[j] / 6.25;
    return log_likelihood(0, b, gradient) +
           std::inner_product(b.begin(), b.end(), b.begin(), 0.0) / -12.5;
  }
  [[nodiscard]] Change since(const Regression& earlier) const {
    return Change::reweight(
        [this, first = earlier.rows_.size()](View b) { return log_likelihood(first, b, {}); });
  }

 private:
  using Row = std::array<double, 5>;

  [[nodiscard]] double log_likelihood(std::size_t first, View b, MutableView gradient) const {
    double total = 0;
    for (const Row& row : std::span(rows_).subspan(first)) {
      const double odds = std::exp(-std::inner_product(row.begin(), row.end(), b.begin(), 0.0));
      total -= std::log(1 + odds);
      for (std::size_t j = 0; j < gradient.size(); ++j) gradient[j] += odds / (1 + odds) * row[j];
    }
    return total;
  }

  std::vector<Row> rows_;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 5) return 2;
  Options options{.replay = Replay{std::stoul(argv[2]), std::stoul(argv[3])},
                  .seed = std::stoull(argv[4])};
  options.on_target = [](const Result& result) {
    std::vector<double> means;
    for (const Estimate& estimate : result.estimates) means.push_back(estimate.mean.value());
    fmt::print("{}\n", means);
  };
  return run_on<Regression>({.files = {{argv[1]}}}, options).status == Status::met ? 0 : 1;
}
