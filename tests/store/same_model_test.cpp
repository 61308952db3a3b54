// A stored result is reused only for the same model.
#include <fmt/format.h>

#include <numbers>

#include "base/files.hpp"
#include "support/checks.hpp"
#include "support/shell.hpp"
#include "truths/laws.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

/// Independent N(1, 1), with settings that a user might edit.
struct Edited {
  std::vector<double> walls = {0.5};
  double past_wall = -infinity;
  Interval band = {9, 9};
  double far_mode = -infinity;
  double threshold = 0;
  Interval range = {};
  std::shared_ptr<int> calls = std::make_shared<int>();

  [[nodiscard]] std::size_t dimension() const { return walls.size(); }
  [[nodiscard]] std::vector<Parameter> parameters() const {
    std::vector<Parameter> all;
    while (all.size() < walls.size()) all.push_back({fmt::format("x[{}]", all.size() + 1), range});
    return all;
  }
  [[nodiscard]] double log_density(View x) const {
    ++*calls;
    double total = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (x[i] > walls[i] || band.contains(x[i])) return past_wall;
      total -= (x[i] - 1) * (x[i] - 1) / 2;
    }
    return far_mode == -infinity ? total : std::max(total, -std::pow(x[0] - far_mode, 2) / 2);
  }
  [[nodiscard]] static std::vector<Quantity> quantities() { return {{"over"}}; }
  void derive(View x, MutableView out, Rng& /*rng*/) const { out[0] = x[0] > threshold ? 1 : 0; }
};

struct Way {
  const char* kernel;
  std::optional<std::int64_t> max_steps;
};

class SameModel : public InFolder, public testing::WithParamInterface<Way> {
 protected:
  [[nodiscard]] Result resume(const Edited& model, std::optional<std::int64_t> steps = {}) const {
    return run(model, {.kernel = GetParam().kernel,
                       .seed = 1,
                       .max_steps = steps,
                       .out = folder / "run",
                       .resume = true});
  }

  void start(const Edited& model) const {
    std::filesystem::remove_all(folder / "run");
    EXPECT_EQ(resume(model, GetParam().max_steps).status == Status::met, !GetParam().max_steps);
  }

  void expect_refused(const Edited& before, const Edited& after, const char* edit) const {
    SCOPED_TRACE(edit);
    start(before);
    const std::string stored = read("run/run.sqlite");
    EXPECT_THAT(refusal([&] { static_cast<void>(resume(after)); }),
                testing::HasSubstr("not the model"));
    EXPECT_TRUE(read("run/run.sqlite") == stored);
  }
};

TEST_P(SameModel, AnEditThatNoSampleShowsIsRefused) {
  expect_refused({}, {.walls = {infinity}}, "a wall is lifted");
  expect_refused({.past_wall = -1e300}, {.walls = {infinity}}, "so is one of a huge number");
  expect_refused({.walls = {infinity}}, {.walls = {2.5}}, "a wall is new");
  expect_refused({.walls = {infinity}, .band = {1, 1.2}}, {.walls = {infinity}},
                 "a band is let in");
  expect_refused({}, {.far_mode = -12}, "a far mode is new");
  expect_refused({.range = {-9, 0}}, {.range = {-9, 0.4}}, "a range is wider");
}

TEST_P(SameModel, AChangedThresholdIsDerivedAgainFromTheSameSamples) {
  start({});
  const Result changed = resume({.threshold = 0.02});
  EXPECT_EQ(changed.counters.batches, 0);
  double over = 0;
  for (std::size_t i = 0; i < changed.draws.size(); ++i)
    over += changed.draws.row(i)[0] > 0.02 ? changed.draws.weights[i] : 0;
  EXPECT_NEAR(changed["over"].mean.value(), over, 1e-9);
  expect_near(changed["over"], 1 - normal_below(-0.98) / normal_below(-0.5));
}

TEST_P(SameModel, OneThatNoLongerFailsIsSampledAnew) {
  const Edited failing{.past_wall = std::nan("")};
  EXPECT_NE(resume(failing, GetParam().max_steps).status, Status::met);
  expect_near(resume({.walls = {infinity}})["x[1]"], 1);
}

INSTANTIATE_TEST_SUITE_P(Runs, SameModel,
                         testing::Values(Way{"fitted", {}}, Way{"fitted", 1500},
                                         Way{"random-walk", {}}, Way{"random-walk", 12'000}),
                         [](const auto& row) {
                           return std::string(*row.param.kernel == 'f' ? "Fitted" : "Chains") +
                                  (row.param.max_steps ? "Stopped" : "Met");
                         });

class StoredModel : public InFolder {
 protected:
  [[nodiscard]] Options stored(const char* kernel) const {
    return {.kernel = kernel, .seed = 2, .out = folder / kernel, .resume = true};
  }
};

TEST_F(StoredModel, AnyOneOfSeveralWallsIsSeenToMoveALittle) {
  const Edited before{.walls = std::vector(5, 1.5)};
  for (const char* kernel : {"fitted", "random-walk"}) {
    ASSERT_EQ(run(before, stored(kernel)).status, Status::met);
    for (std::size_t i = 0; i < before.walls.size(); ++i) {
      Edited after = before;
      after.walls[i] += i % 2 == 0 ? 0.02 : -0.02;
      EXPECT_THAT(refusal([&] { run(after, stored(kernel)); }), testing::HasSubstr("not the model"))
          << kernel << i;
    }
  }
}

TEST_F(StoredModel, AnUnchangedOneKeepsItsResultForAtMost64Calls) {
  const Edited model{.walls = std::vector(5, 1.5)};
  for (const char* kernel : {"fitted", "random-walk"}) {
    Options options = stored(kernel);
    options.chains = 80;
    const Result first = run(model, options);
    *model.calls = 0;
    EXPECT_EQ(to_json(run(model, options)), to_json(first));
    EXPECT_LE(*model.calls, 64);
  }
}

TEST_F(StoredModel, TheLeastChangeOfAFunctionShowsInTheResult) {
  const auto mean_with = [&](double shift) {
    Options options = stored("random-walk");
    options.functions = {{"f", [shift](View x) { return x[0] + shift; }}};
    return run(Edited{}, options)["f"].mean.value();
  };
  const double first = mean_with(0);
  EXPECT_GT(mean_with(1e-12), first);
}

/// An estimate of N(0, 1), which is zero under a wall.
struct EstimatedPastWall {
  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] static double log_prior(View /*x*/) { return 0; }
  [[nodiscard]] double estimate_log_likelihood(MutableView x, std::size_t /*particles*/,
                                               Rng& rng) const {
    return x[0] < wall ? -infinity : 0.1 * rng.normal() - x[0] * x[0] / 2;
  }
  double wall;
};

TEST_F(StoredModel, AnEstimateThatTurnsZeroOrStopsBeingZeroIsSampledAnew) {
  const double past_wall = std::exp(-0.5) / std::sqrt(2 * std::numbers::pi) / normal_below(-1);
  for (const double wall : {-infinity, 1.0, -infinity})
    expect_near(run(EstimatedPastWall{wall}, stored("pseudo-marginal"))["x[1]"],
                wall > 0 ? past_wall : 0);
}

TEST_F(StoredModel, AnotherLibraryAtItsPathIsNotLoadedUnlessItIsNamed) {
  const std::string library = io::read_file(plugin("faulty"));
  write("model.so", library);
  expect(0, "run ./model.so --seed 1 --out run");
  const std::string stored = read("run/run.sqlite");
  write("model.so", "no library at all");
  expect(2, "update run", "has changed since this run was made");
  write("model.so", library + "as if it had been rebuilt");
  expect(2, "update run", "name it with --model");
  EXPECT_TRUE(read("run/run.sqlite") == stored);

  expect(0, "update run --model ./model.so", "sampled anew, since its file is not the same");
  EXPECT_EQ(result("run").counters.batches, 1);
  EXPECT_FALSE(result("run").log_predictive);
  expect_near(result("run")["x[1]"], 0);
  write("moved.so", read("model.so"));
  expect(0, "update run --model ./moved.so");
  EXPECT_EQ(result("run").counters.batches, 1);
}

/// Uniform on 1 to 6, or on (1, 7). Until a second row comes, the sixth from 3 to 4 is excluded.
template <bool Integer>
struct Excluding {
  explicit Excluding(const Data& data) : excludes(data.size() < 2) {}
  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {{"x", {1, Integer ? 6 : 7}, Integer}};
  }
  [[nodiscard]] double log_density(View x) const {
    return excludes && std::floor(x[0]) == 3 ? -infinity : 0;
  }
  bool excludes;
};

struct ExcludingByItsOwnWeights : Excluding<false> {
  using Excluding::Excluding;
  [[nodiscard]] static Change since(const ExcludingByItsOwnWeights& /*earlier*/) {
    return Change::reweight([](View /*x*/) { return 0.0; });
  }
};

TEST(NewData, ThatLetARegionBackInAreSampledAfresh) {
  const Inputs rows{.files = {{"rows", "y\n1\n2\n"}}};
  const Options options{
      .events = {"3<=x<4"}, .replay = Replay{std::size_t{1}, std::size_t{1}}, .seed = 3};
  for (const Result& result :
       {run_on<Excluding<true>>(rows, options), run_on<Excluding<false>>(rows, options),
        run_on<ExcludingByItsOwnWeights>(rows, options)}) {
    expect_near(result["P(3<=x<4)"], 1.0 / 6);
    EXPECT_FALSE(result.log_predictive);
  }
}

}  // namespace
}  // namespace shingle::test
