#include "truths/runs.hpp"

#include <fmt/ranges.h>

#include "frontends/command/values.hpp"
#include "models/catalogue.hpp"

namespace shingle::test {

Result run_builtin(const std::string& model, const Inputs& inputs, const Options& options) {
  return detail::run(models::find(model).load, inputs, options, {});
}

Cover cover_of(const std::vector<std::string>& specs) { return cli::read_cover(specs); }

Inputs normal_pair(double correlation) {
  return {.config_json =
              fmt::format(R"({{"weights":[1],"means":[[0,0]],"covariances":[[[1,{0}],[{0},1]]]}})",
                          correlation)};
}

Inputs unit_normals(const std::vector<double>& weights,
                    const std::vector<std::vector<double>>& means) {
  std::vector unit(means[0].size(), std::vector<double>(means[0].size()));
  for (std::size_t i = 0; i < unit.size(); ++i) unit[i][i] = 1;
  return {.config_json = fmt::format(R"({{"weights": {}, "means": {}, "covariances": {}}})",
                                     weights, means, std::vector(means.size(), unit))};
}

}  // namespace shingle::test
