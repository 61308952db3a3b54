// Writes NUTS draws of the classic posteriors, with their data and cost, for
// peers/nuts_efficiency.R. Usage: shingle-classics DIR
#include "truths/classics.hpp"

#include <fmt/format.h>

#include <filesystem>

#include <shingle/run.hpp>

#include "base/files.hpp"
#include "frontends/export/csv.hpp"

namespace {

using shingle::View;

struct StanData {
  View effects = {};
  View errors = {};
  View precision = {};
  View covariates = {};
  View responses = {};
};

template <class Model>
void write(const std::string& stem, const Model& model, const StanData& data) {
  // Stan's default effort: 4 chains, with 1,000 steps of warm-up and 1,000 draws each.
  shingle::Options options{.accuracy = 1e9,
                           .control = {.n_min = 4000},
                           .chains = 4,
                           .seed = 1,
                           .thin = 1,
                           .burn_in = 1000};
  const shingle::Result result = shingle::run(model, options);
  options.max_steps = 4004;
  const std::int64_t in_warm_up = shingle::run(model, options).counters.evaluations;
  std::string table;
  shingle::exports::write_draws_csv(result.draws, shingle::exports::resampled_layout(result),
                                    [&](std::string_view text) { table += text; });
  shingle::io::replace_file(stem + ".csv", table);
  shingle::io::replace_file(
      stem + ".json",
      fmt::format(
          R"({{"gradients":{},"effect":[{}],"effect_error":[{}],"precision":[{}],"covariates":[{}],"response":[{}]}})",
          result.counters.evaluations - in_warm_up, fmt::join(data.effects, ","),
          fmt::join(data.errors, ","), fmt::join(data.precision, ","),
          fmt::join(data.covariates, ","), fmt::join(data.responses, ",")));
}

}  // namespace

int main(int argc, char** argv) {
  using namespace shingle::test;
  const std::string folder = argc > 1 ? argv[1] : ".";
  std::filesystem::create_directories(folder);
  write(folder + "/schools", EightSchools(), {EightSchools::effects, EightSchools::effect_errors});
  for (const bool turned : {false, true}) {
    const StiffNormal normal(turned);
    write(folder + (turned ? "/turned_normal" : "/normal"), normal,
          {.precision = normal.precision});
  }
  const Logistic logistic;
  write(folder + "/logistic", logistic,
        {.covariates = logistic.covariates, .responses = logistic.responses});
}
