// A program written against release 0.1.0, which uses every public name of it. If this stops
// compiling or passing, so do users' programs: mend the library, not this file.
#include <unistd.h>

#include <filesystem>
#include <random>

#include <shingle/config.hpp>
#include <shingle/inputs.hpp>
#include <shingle/kernel.hpp>
#include <shingle/model.hpp>
#include <shingle/mpi.hpp>
#include <shingle/options.hpp>
#include <shingle/particles.hpp>
#include <shingle/plugin.hpp>
#include <shingle/result.hpp>
#include <shingle/rng.hpp>
#include <shingle/run.hpp>
#include <shingle/shingle.hpp>
#include <shingle/table.hpp>
#include <shingle/types.hpp>

#include "released_models.hpp"
#include "support/checks.hpp"

namespace released {
namespace {

using namespace shingle;
using namespace std::chrono_literals;
using std::int64_t, std::optional, std::size_t, std::string, std::uint64_t, std::vector;
using test::expect_near, test::mentions, test::refusal;
using testing::ElementsAre, testing::HasSubstr;

static_assert(std::same_as<View, std::span<const double>>);
static_assert(std::same_as<MutableView, std::span<double>>);
static_assert(std::same_as<Date, std::chrono::sys_days>);
static_assert(std::same_as<Config::Matrix, vector<vector<double>>>);
static_assert(std::same_as<Rng::result_type, uint64_t>);
static_assert(std::uniform_random_bit_generator<Rng>);
static_assert(Rng::min() == 0 && Rng::max() == UINT64_MAX);
static_assert(infinity == std::numeric_limits<double>::infinity());
static_assert(Interval{0, 1}.contains(1) && !Interval{0, 1}.contains(2));
static_assert(std::derived_from<InputError, std::runtime_error>);
static_assert(std::derived_from<Rejection, std::runtime_error>);
static_assert(std::has_virtual_destructor_v<Part> && std::has_virtual_destructor_v<Kernel>);
static_assert(HasDensity<Bare> && !HasEstimate<Bare> && Model<Bare>);
static_assert(HasEstimate<Filtered> && !HasDensity<Filtered> && Model<Filtered>);
static_assert(!Model<int>);

/// A field has exactly this type, and holds this value.
template <class Type, class Field>
void is(const Field& field, const std::type_identity_t<Type>& value) {
  static_assert(std::same_as<Field, Type>);
  EXPECT_EQ(field, value);
}

/// For a type that cannot be compared.
template <class Type, class Field>
const Type& as(const Field& field) {
  static_assert(std::same_as<Field, Type>);
  return field;
}

// Each struct is filled by position and by name, so that a field may be added only at its end.

TEST(ReleasedApi, WhatAModelDeclaresKeepsItsFields) {
  for (const auto& it : {Interval{1, 2}, Interval{.lower = 1, .upper = 2}}) {
    is<double>(it.lower, 1);
    is<double>(it.upper, 2);
  }
  EXPECT_EQ(Interval(), Interval(-infinity, infinity));
  for (const auto& it :
       {Parameter{"a", {1, 2}, true, Role::shown, false},
        Parameter{
            .name = "a", .range = {1, 2}, .integer = true, .role = Role::shown, .latent = false}}) {
    is<string>(it.name, "a");
    is<Interval>(it.range, {1, 2});
    is<bool>(it.integer, true);
    is<Role>(it.role, Role::shown);
    is<bool>(it.latent, false);
  }
  for (const auto& it :
       {Quantity{"a", Role::hidden, {1, 2}, true},
        Quantity{.name = "a", .role = Role::hidden, .range = {1, 2}, .random = true}}) {
    is<string>(it.name, "a");
    is<Role>(it.role, Role::hidden);
    is<Interval>(it.range, {1, 2});
    is<bool>(it.random, true);
  }
  for (const auto& it : {Outcome{{"a"}, true}, Outcome{.alternatives = {"a"}, .settled = true}}) {
    is<vector<string>>(it.alternatives, {"a"});
    is<bool>(it.settled, true);
  }
  for (const auto& it :
       {Step{0.5, 3, true}, Step{.log_weight = 0.5, .evaluations = 3, .divergent = true}}) {
    is<optional<double>>(it.log_weight, 0.5);
    is<int64_t>(it.evaluations, 3);
    is<bool>(it.divergent, true);
  }
  const auto make = [](const Part&) { return std::unique_ptr<Kernel>(); };
  for (const auto& it : {KernelChoice{"a", make}, KernelChoice{.name = "a", .make = make}}) {
    is<string>(it.name, "a");
    EXPECT_TRUE(as<std::function<std::unique_ptr<Kernel>(const Part&)>>(it.make));
  }
}

TEST(ReleasedApi, AChangeKeepsItsKindsAndFields) {
  const auto move = [](View from, MutableView, Rng&) { return from[0]; };
  using Kind = Change::Kind;
  for (const auto& [change, kind] : vector<std::pair<Change, Kind>>{
           {Change::reweight([](View x) { return x[0]; }), Kind::reweight},
           {Change::transit(move), Kind::transit},
           {Change::restart(move), Kind::restart},
           {Change{Kind::transit, move}, Kind::transit},
           {Change{.kind = Kind::transit, .apply = move}, Kind::transit}}) {
    is<Kind>(change.kind, kind);
    Rng rng(1);
    const auto& apply = as<std::function<double(View, MutableView, Rng&)>>(change.apply);
    EXPECT_EQ(apply(vector{2.0}, {}, rng), 2);
  }
  EXPECT_EQ(Change().kind, Kind::density_ratio);
  EXPECT_FALSE(Change::restart().apply);
}

TEST(ReleasedApi, InputsKeepTheirFields) {
  const TableHints hints{{{"a", "b"}}, DateOrder::month_first};
  EXPECT_EQ(hints, (TableHints{.columns = {{"a", "b"}}, .date_order = DateOrder::month_first}));
  is<std::map<string, string>>(hints.columns, {{"a", "b"}});
  is<DateOrder>(hints.date_order, DateOrder::month_first);
  EXPECT_EQ(TableHints().date_order, DateOrder::detect);

  const DataFile file{"a.csv", "n\n1\n", {}};
  EXPECT_EQ(file, (DataFile{.path = "a.csv", .bytes = "n\n1\n", .origin = {}}));
  is<string>(file.path, "a.csv");
  is<string>(file.bytes, "n\n1\n");

  const Date day = 2024y / 2 / 1;
  const Inputs inputs{R"({"a": 1})", "mine", {file}, hints, day};
  EXPECT_EQ(inputs, (Inputs{.config_json = R"({"a": 1})",
                            .config_source = "mine",
                            .files = {file},
                            .hints = hints,
                            .until = day}));
  is<string>(inputs.config_json, R"({"a": 1})");
  is<string>(inputs.config_source, "mine");
  is<vector<DataFile>>(inputs.files, {file});
  is<TableHints>(inputs.hints, hints);
  is<optional<Date>>(inputs.until, day);
  EXPECT_EQ(as<Config>(inputs.config()).number("a"), 1);
  EXPECT_EQ(as<vector<Table>>(Inputs{.files = {file}}.tables()).size(), 1U);
}

TEST(ReleasedApi, ThePartsOfTheOptionsKeepTheirFields) {
  const Axis axis{"a", {{1, 2}}};
  EXPECT_EQ(axis, (Axis{.name = "a", .intervals = {{1, 2}}}));
  is<string>(axis.name, "a");
  is<vector<Interval>>(axis.intervals, {{1, 2}});
  for (const auto& it : {Cover{Cover::Kind::grid, {axis}, {0.5}, 3, {"b"}, 0.1, true},
                         Cover{.kind = Cover::Kind::grid,
                         .axes = {axis},
                         .masses = {0.5},
                         .parts = 3,
                         .over = {"b"},
                         .overlap = 0.1,
                         .bridge = true}}) {
    is<Cover::Kind>(it.kind, Cover::Kind::grid);
    is<vector<Axis>>(it.axes, {axis});
    is<vector<double>>(it.masses, {0.5});
    is<size_t>(it.parts, 3);
    is<vector<string>>(it.over, {"b"});
    is<optional<double>>(it.overlap, 0.1);
    is<bool>(it.bridge, true);
  }
  for (const auto& it :
       {Replay{size_t{1}, size_t{2}}, Replay{.from = size_t{1}, .every = size_t{2}}}) {
    is<std::variant<size_t, Date>>(it.from, size_t{1});
    is<std::variant<size_t, std::chrono::days>>(it.every, size_t{2});
  }
  for (const auto& it :
       {Control{0.5, 0.2, 0.6, 10, 20},
        Control{.pause_share = 0.5, .gamma1 = 0.2, .gamma2 = 0.6, .n_min = 10, .n_max = 20}}) {
    is<double>(it.pause_share, 0.5);
    is<double>(it.gamma1, 0.2);
    is<double>(it.gamma2, 0.6);
    is<int64_t>(it.n_min, 10);
    is<optional<int64_t>>(it.n_max, 20);
  }
  const auto first = [](View x) { return x[0]; };
  for (const auto& it : {Function{"a", first}, Function{.name = "a", .value = first}}) {
    is<string>(it.name, "a");
    EXPECT_EQ(as<std::function<double(View)>>(it.value)(vector{2.0}), 2);
  }
}

TEST(ReleasedApi, OptionsKeepTheirFields) {
  const Cover cover{.parts = 2};
  const Function function{"f", {}};
  const Replay replay{size_t{1}, size_t{2}};
  const auto ignore = [](const Result&) {};
  for (const auto& it : {Options{0.1, {"e"}, 0.2, cover,          {function}, replay, {0.5},
                                 "k", 3,     4,   Interval{0, 1}, 5,          6,      7,
                                 8,   9.5,   "o", true,           10,         false,  ignore},
                         Options{.accuracy = 0.1,
                         .events = {"e"},
                         .relative_accuracy = 0.2,
                         .cover = cover,
                         .functions = {function},
                         .replay = replay,
                         .control = {0.5},
                         .kernel = "k",
                         .chains = 3,
                         .seed = 4,
                         .init = Interval{0, 1},
                         .thin = 5,
                         .burn_in = 6,
                         .particles = 7,
                         .max_steps = 8,
                         .max_seconds = 9.5,
                         .out = "o",
                         .resume = true,
                         .checkpoint_seconds = 10,
                         .progress = false,
                         .on_target = ignore}}) {
    is<optional<double>>(it.accuracy, 0.1);
    is<vector<string>>(it.events, {"e"});
    is<optional<double>>(it.relative_accuracy, 0.2);
    EXPECT_EQ(as<Cover>(it.cover).parts, 2U);
    EXPECT_EQ(as<vector<Function>>(it.functions).size(), 1U);
    EXPECT_TRUE(as<optional<Replay>>(it.replay));
    EXPECT_EQ(as<Control>(it.control).pause_share, 0.5);
    is<string>(it.kernel, "k");
    is<optional<size_t>>(it.chains, 3);
    is<optional<uint64_t>>(it.seed, 4);
    is<optional<Interval>>(it.init, Interval{0, 1});
    is<optional<int64_t>>(it.thin, 5);
    is<optional<int64_t>>(it.burn_in, 6);
    is<optional<int64_t>>(it.particles, 7);
    is<optional<int64_t>>(it.max_steps, 8);
    is<optional<double>>(it.max_seconds, 9.5);
    is<string>(it.out, "o");
    is<bool>(it.resume, true);
    is<double>(it.checkpoint_seconds, 10);
    is<bool>(it.progress, false);
    EXPECT_TRUE(as<std::function<void(const Result&)>>(it.on_target));
  }
}

TEST(ReleasedApi, ThePartsOfAResultKeepTheirFields) {
  for (const auto& it : {Estimate{"a", true, 1, 2, 3, 4, 5, 6, 7, 8}, Estimate{.name = "a",
                                                                      .watched = true,
                                                                      .mean = 1,
                                                                      .mcse = 2,
                                                                      .sd = 3,
                                                                      .q025 = 4,
                                                                      .q50 = 5,
                                                                      .q975 = 6,
                                                                      .ess = 7,
                                                                      .rhat = 8}}) {
    is<string>(it.name, "a");
    is<bool>(it.watched, true);
    for (double place = 0;
         const auto field : {&Estimate::mean, &Estimate::mcse, &Estimate::sd, &Estimate::q025,
                             &Estimate::q50, &Estimate::q975, &Estimate::ess, &Estimate::rhat})
      is<optional<double>>(it.*field, ++place);
  }
  for (const auto& it : {PartMass{"a", 1, 2, 3, 4},
                         PartMass{.name = "a", .mass = 1, .mcse = 2, .samples = 3, .starts = 4}}) {
    is<string>(it.name, "a");
    is<optional<double>>(it.mass, 1);
    is<optional<double>>(it.mcse, 2);
    is<int64_t>(it.samples, 3);
    is<optional<int64_t>>(it.starts, 4);
  }
  for (const auto& it :
       {Overlap{1, 2, 3, 4}, Overlap{.from = 1, .to = 2, .share = 3, .visits = 4}}) {
    is<size_t>(it.from, 1);
    is<size_t>(it.to, 2);
    is<double>(it.share, 3);
    is<double>(it.visits, 4);
  }
  for (const auto& it : {LogEvidence{1, 2}, LogEvidence{.mean = 1, .mcse = 2}}) {
    is<double>(it.mean, 1);
    is<double>(it.mcse, 2);
  }
  for (const auto& it : {Counters{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, Counters{.observations = 1,
                                                                  .batches = 2,
                                                                  .resumes = 3,
                                                                  .steps = 4,
                                                                  .evaluations = 5,
                                                                  .samples = 6,
                                                                  .divergences = 7,
                                                                  .nans = 8,
                                                                  .rejections = 9,
                                                                  .particles = 10}}) {
    for (int64_t place = 0;
         const auto field : {&Counters::observations, &Counters::batches, &Counters::resumes,
                             &Counters::steps, &Counters::evaluations, &Counters::samples,
                             &Counters::divergences, &Counters::nans, &Counters::rejections})
      is<int64_t>(it.*field, ++place);
    is<optional<int64_t>>(it.particles, 10);
  }
  for (const auto& it :
       {Draws{{"a"}, {5, 6}, {0, 1}, {3, 4}},
        Draws{.names = {"a"}, .values = {5, 6}, .weights = {0, 1}, .chains = {3, 4}}}) {
    is<vector<string>>(it.names, {"a"});
    is<vector<double>>(it.values, {5, 6});
    is<vector<double>>(it.weights, {0, 1});
    is<vector<size_t>>(it.chains, {3, 4});
    is<size_t>(it.size(), 2);
    EXPECT_EQ(as<View>(it.row(1))[0], 6);
    EXPECT_THAT(as<Draws>(it.unweighted(1)).values, ElementsAre(6));
  }
}

TEST(ReleasedApi, AResultKeepsItsFields) {
  const Draws draws{{"a"}, {5}, {1}, {0}};
  for (const auto& it : {Result{"m",
                                Status::unreliable,
                                1,
                                2,
                                "k",
                                {{"a"}},
                                {{"p"}},
                                {{3}},
                                LogEvidence{4},
                                {5},
                                {"w"},
                                {{"t", 6}},
                                false,
                                draws},
                         Result{.model = "m",
                         .status = Status::unreliable,
                         .seed = 1,
                         .chains = 2,
                         .kernel = "k",
                         .estimates = {{"a"}},
                         .parts = {{"p"}},
                         .overlaps = {{3}},
                         .log_evidence = LogEvidence{4},
                         .counters = {5},
                         .warnings = {"w"},
                         .timing = {{"t", 6}},
                         .coordinator = false,
                         .draws = draws}}) {
    is<string>(it.model, "m");
    is<Status>(it.status, Status::unreliable);
    is<uint64_t>(it.seed, 1);
    is<size_t>(it.chains, 2);
    is<string>(it.kernel, "k");
    EXPECT_EQ(&as<vector<Estimate>>(it.estimates).at(0), &it["a"]);
    EXPECT_THROW((void)it["b"], std::out_of_range);
    EXPECT_EQ(as<vector<PartMass>>(it.parts).at(0).name, "p");
    EXPECT_EQ(as<vector<Overlap>>(it.overlaps).at(0).from, 3U);
    EXPECT_EQ(as<optional<LogEvidence>>(it.log_evidence).value().mean, 4);
    EXPECT_EQ(as<Counters>(it.counters).observations, 5);
    is<vector<string>>(it.warnings, {"w"});
    is<std::map<string, double>>(it.timing, {{"t", 6}});
    is<bool>(it.coordinator, false);
    EXPECT_EQ(as<Draws>(it.draws).size(), 1U);
  }
  EXPECT_EQ(Result().status, Status::running);
}

TEST(ReleasedApi, AConfigReadsItsKeys) {
  const Config config(R"({"a": 1, "b": [2], "c": [[3]], "d": [[[4]]]})", "mine");
  is<bool>(config.has("a"), true);
  is<bool>(Config().has("a"), false);
  is<double>(config.number("a"), 1);
  is<double>(config.number("z", 5), 5);
  is<vector<double>>(config.numbers("b"), {2});
  is<Config::Matrix>(config.matrix("c"), {vector{3.0}});
  is<vector<Config::Matrix>>(config.matrices("d"), {Config::Matrix{vector{4.0}}});
  EXPECT_THAT(refusal([&] { config.allow_only({"a", "b", "c"}); }), HasSubstr("'d'"));
  EXPECT_STREQ(as<InputError>(config.error("a", "is odd")).what(), "mine: 'a' is odd");
}

TEST(ReleasedApi, ATableReadsItsCells) {
  const Table table("t.csv", "Day,N\n01/02/2024,NA\n\n03/02/2024,2.5\n",
                    {{{"date", "Day"}}, DateOrder::day_first});
  is<string>(table.path(), "t.csv");
  is<size_t>(table.rows(), 2);
  is<vector<string>>(table.headings(), {"Day", "N"});
  is<optional<size_t>>(table.find("count"), std::nullopt);
  is<optional<size_t>>(table.find("count", {"n"}), 1);
  is<size_t>(table.column("date"), 0);
  is<size_t>(table.column("count", {"n"}), 1);
  is<std::string_view>(table.text(1, 1), "2.5");
  is<vector<optional<double>>>(table.numbers(1), {std::nullopt, 2.5});
  is<vector<optional<Date>>>(table.dates(0), {Date(2024y / 2 / 1), Date(2024y / 2 / 3)});
  is<size_t>(table.line(1), 4);
  EXPECT_STREQ(as<InputError>(table.error(1, "odd")).what(), "t.csv:4: odd");
  EXPECT_EQ(Table("u.csv", "a,b\n1,2\n").rows(), 1U);
}

Inputs counts() {
  return {.files = {{"c.csv", "date,count\n2024-02-01,3\n2024-02-02,1\n2024-02-03,4\n"}}};
}

TEST(ReleasedApi, DataHoldTheRows) {
  const Data data(counts());
  EXPECT_FALSE(as<Config>(data.config()).has("a"));
  is<size_t>(data.size(), 3);
  is<vector<double>>(data.numbers("count"), {3, 1, 4});
  is<vector<string>>(data.texts("count"), {"3", "1", "4"});
  is<optional<Date>>(data.date(1), Date(2024y / 2 / 2));
  EXPECT_STREQ(as<InputError>(data.error(0, "odd")).what(), "c.csv:2: odd");
  is<bool>(data.starts_with(as<Data>(data.first(2))), true);
  EXPECT_TRUE(data == data.first(3) && data != data.first(2));
}

TEST(ReleasedApi, AnRngDrawsItsLawsAndRepeatsFromAPosition) {
  constexpr size_t count = 10'000;
  Rng rng(1, 2);
  expect_near(test::mean_of(count, [&] { return as<double>(rng.uniform()); }), 0.5);
  expect_near(test::mean_of(count, [&] { return as<size_t>(rng.below(3)); }), 1);
  expect_near(test::mean_of(count, [&] { return std::pow(as<double>(rng.normal()), 2); }), 1);
  vector<float> singles(count);
  rng.fill_normal(singles);
  expect_near(test::mean_of(count, [&, i = 0U]() mutable { return std::pow(singles[i++], 2); }), 1);
  rng.fill_uniform(singles);
  expect_near(test::mean_of(count, [&, i = 0U]() mutable { return singles[i++]; }), 0.5);

  const Rng::Position position = rng.position();
  const uint64_t word = rng();
  vector<double> normals(1);
  rng.fill_normal(normals);
  for (const auto& it : {Rng::Position{position.words, position.normals},
                         Rng::Position{.words = position.words, .normals = position.normals}}) {
    is<uint64_t>(it.words, position.words);
    is<uint64_t>(it.normals, count);
    rng.seek(it);
    is<uint64_t>(rng(), word);
    EXPECT_EQ(rng.normal(), normals[0]);
  }
  EXPECT_EQ(Rng(1)(), Rng(1, 0)());
}

TEST(ReleasedApi, ABareModelRunsAndIsPrinted) {
  const Result result = run(Bare{}, {.seed = 1});
  EXPECT_EQ(result.status, Status::met);
  expect_near(result["x[1]"], 0);
  EXPECT_TRUE(result.coordinator);
  EXPECT_GT(result.draws.size(), 0U);
  EXPECT_THAT(as<string>(to_json(result)), HasSubstr(R"("status": "met")"));
  testing::internal::CaptureStdout();
  print(result);
  EXPECT_THAT(testing::internal::GetCapturedStdout(), HasSubstr("x[1]"));

  EXPECT_EQ(run(Bare{}, {.seed = 1, .max_steps = 10}).status, Status::stopped);
  // With no options there is no seed, so these two are only compiled.
  static_assert(std::same_as<decltype(run(Bare{})), Result>);
  static_assert(std::same_as<decltype(run_on<Bare>({})), Result>);
  EXPECT_THROW(run_on<Bare>({}, {.accuracy = -1}), InputError);
}

TEST(ReleasedApi, EveryKindOfCoverRuns) {
  using Kind = Cover::Kind;
  const Axis halves{"x[1]", {{-infinity, 0}, {0, infinity}}};
  for (const Cover& cover :
       vector<Cover>{{.kind = Kind::none},
                     {.kind = Kind::grid, .axes = {{"twice", {{-infinity, 1}, {-1, infinity}}}}},
                     {.kind = Kind::grid, .axes = {halves}, .masses = {0.5, 0.5}},
                     {.kind = Kind::grid, .axes = {halves}, .bridge = true},
                     {.kind = Kind::quantiles, .parts = 2, .over = {"x[1]"}, .overlap = 0.3},
                     {.kind = Kind::tail},
                     {.kind = Kind::modes}}) {
    const Result result = run(Bare{}, {.accuracy = 0.05,
                                       .events = {"x[1]>2"},
                                       .relative_accuracy = 0.2,
                                       .cover = cover,
                                       .functions = {{"twice", [](View x) { return 2 * x[0]; }}},
                                       .seed = 1});
    EXPECT_EQ(result.status, Status::met);
    expect_near(result["twice"], 0);
    expect_near(result["P(x[1]>2)"], std::erfc(std::sqrt(2.0)) / 2);
  }
}

TEST(ReleasedApi, EveryOptionalMemberOfAModelIsUsed) {
  for (const char* kernel : {"", "importance", "general", "nuts"}) {
    SCOPED_TRACE(kernel);
    const Result result =
        run_on<Full>({.config_json = R"({"centre": 3})"}, {.kernel = kernel, .seed = 1});
    EXPECT_EQ(result.status, Status::met);
    EXPECT_EQ(result.kernel, *kernel == 0 ? "direct" : kernel);
    expect_near(result["level"], 3);
    expect_near(result["twice"], 6);
    expect_near(result["noisy"], 3);
    expect_near(result["above"], 0.5);
    EXPECT_FALSE(result["twice"].watched);
    EXPECT_THROW((void)result["unseen"], std::out_of_range);
    EXPECT_LE(result["noisy"].mcse, Full::default_accuracy());
    EXPECT_THAT(result.warnings, mentions("a word from the model"));
  }
}

TEST(ReleasedApi, AKernelSeesItsPartAndOutlivesAStoredRun) {
  string out = std::filesystem::temp_directory_path() / "shingle-test-XXXXXX";
  ASSERT_NE(mkdtemp(out.data()), nullptr);
  const vector<Interval> parts = {{-infinity, 3.5}, {2.5, infinity}};
  const Full model(Config(R"({"centre": 3})", "mine"));
  Options options{
      .cover = {Cover::Kind::grid, {{"level", parts}}}, .seed = 1, .out = out, .resume = true};
  calls = {};
  const Result first = run(model, options);
  options.accuracy = *first["noisy"].mcse / 2;
  const Result second = run(model, options);
  std::filesystem::remove_all(out);

  EXPECT_GT(second.counters.steps, first.counters.steps);
  expect_near(second["level"], 3);
  EXPECT_EQ(calls.ranges, parts);
  EXPECT_THAT((vector{calls.placed, calls.tuned, calls.saved, calls.loaded}),
              testing::Each(testing::Gt(0)));
}

TEST(ReleasedApi, AModelOfDataStreams) {
  vector<int64_t> seen;
  const Result result = run_on<Counts<1, 1>>(
      counts(),
      {.replay = Replay{size_t{1}, size_t{1}}, .seed = 1, .on_target = [&](const Result& target) {
         seen.push_back(target.counters.observations);
       }});
  EXPECT_THAT(seen, ElementsAre(1, 2, 3));
  expect_near(result["rate"], 9.0 / 4);
}

TEST(ReleasedApi, AModelWithItsOwnReaderGrows) {
  testing::internal::CaptureStderr();
  const Result result =
      run_on<Growing>(counts(), {.accuracy = 0.05,
                                 .replay = Replay{Date(2024y / 2 / 2), std::chrono::days(1)},
                                 .seed = 1,
                                 .progress = true});
  EXPECT_THAT(testing::internal::GetCapturedStderr(), HasSubstr("a word from the reader"));
  EXPECT_EQ(result.counters.batches, 2);
  expect_near(result["x[1]"], 3);
  expect_near(result["x[3]"], 4);
}

TEST(ReleasedApi, AnEstimatedLikelihoodFillsItsLatentState) {
  const Result result = run(Filtered{}, {.accuracy = 0.03, .seed = 1, .particles = 32});
  EXPECT_EQ(result.counters.particles, 32);
  expect_near(result["mean"], 1);
  expect_near(result["state"], 2);
}

TEST(ReleasedApi, ARejectionIsCounted) {
  const Result result = run(Die{}, {.accuracy = 0.05, .seed = 1});
  expect_near(result["face"], 3.5);
  EXPECT_GT(result.counters.rejections, 0);
}

// It comes last, since MPI cannot be started again.
TEST(ReleasedApi, BothCallsTakeACommunicator) {
  // One process needs neither Open MPI's daemon nor its slow search for a network.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_pml", "ob1", 0);
  ASSERT_EQ(MPI_Init(nullptr, nullptr), MPI_SUCCESS);
  expect_near(run(Bare{}, {.seed = 1}, MPI_COMM_SELF)["x[1]"], 0);
  expect_near(run_on<Counts<2, 1>>(counts(), {.seed = 1}, MPI_COMM_WORLD)["rate"], 10.0 / 4);
  EXPECT_EQ(MPI_Finalize(), MPI_SUCCESS);
}

}  // namespace
}  // namespace released
