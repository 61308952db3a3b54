// Times the volatility filters, for peers/volatility.py. Prints JSON: for each, the nanoseconds for
// a particle and day, and the mean and variance of its log-likelihood.
// Usage: shingle-filter-speed PRICE_FILE PARTICLES PHI BETA RHO SIGMA
#include <fmt/format.h>

#include <ctime>

#include "base/files.hpp"
#include "math/stats/numeric.hpp"
#include "models/volatility/prices.hpp"
#include "truths/plain_filter.hpp"

namespace {

using namespace shingle;

template <class Run>
std::string measure(double work, Run run) {
  constexpr int runs = 1000;
  const std::clock_t began = std::clock();
  double mean = 0;
  double squares = 0;
  for (int i = 1; i <= runs; ++i) {
    const double gap = run() - mean;
    mean += gap / i;
    squares += square(gap) * (i - 1) / i;
  }
  const double seconds = real(std::clock() - began) / CLOCKS_PER_SEC;
  return fmt::format("[{}, {}, {}]", 1e9 * seconds / runs / work, mean, squares / (runs - 1));
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 7) return 2;
  const volatility::Prices prices({.files = {io::read_data_file(argv[1])}});
  const std::size_t particles = std::stoul(argv[2]);
  const volatility::Theta theta{std::stod(argv[3]), std::stod(argv[4]), std::stod(argv[5]),
                                std::stod(argv[6])};
  const double work = real(particles * prices.size());
  Rng rng(1);
  const auto vectorised = [&](bool guided) {
    volatility::Filter filter(guided);
    return measure(work, [&] { return filter.run(theta, prices.returns(), {}, particles, rng); });
  };
  std::mt19937_64 engine(1);
  const std::string guided = vectorised(true);
  fmt::print(R"({{"guided": {}, "bootstrap": {}, "plain C++": {}}})", guided, vectorised(false),
             measure(work, [&] {
               return test::plain_filter(theta, prices.returns(), particles, engine);
             }));
}
