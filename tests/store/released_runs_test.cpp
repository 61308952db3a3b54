// A run that a release has stored opens, whole, in every later release. stored/make.sh says how
// each was made. Later releases may draw other random numbers, so only what was stored is compared
// exactly.
#include <fmt/format.h>

#include <bit>
#include <nlohmann/json.hpp>
#include <set>

#include "base/text.hpp"
#include "io/summary/summary.hpp"
#include "support/checks.hpp"
#include "support/shell.hpp"
#include "truths/aliases.hpp"
#include "truths/laws.hpp"

namespace shingle::test {
namespace {

constexpr const char* released_folder = SHINGLE_SOURCE_DIR "/tests/store/stored";

enum class Ending {
  met,
  /// Stopped with samples that the rest of the run builds on.
  sampling,
  /// Stopped in warm-up or in a pilot run, whose samples are not kept.
  initialisation,
  killed,
  unreliable,
};

using ExactMeans = std::map<std::string, double>;

struct ReleasedRun {
  std::string name;
  Ending ending;
  /// Empty where the stored figures are the only yardstick.
  std::function<ExactMeans()> exact = {};
  std::string plugin = {};
};

void PrintTo(const ReleasedRun& run, std::ostream* out) { *out << run.name; }

std::function<ExactMeans()> known(const std::string& name, double mean) {
  return [=] { return ExactMeans{{name, mean}}; };
}

std::function<ExactMeans()> gamma_tail(int cut) {
  return [cut] {
    return ExactMeans{{"x[1]", 4}, {fmt::format("P(x[1]>{})", cut), 1 - gamma4_below(cut)}};
  };
}

ExactMeans last_aliases() {
  const Aliases exact = exact_aliases(Data(periodic_inputs()).size());
  return {{"P(frequency<0.5)", exact.below[0]}, {"P(frequency<1)", exact.below[1]}};
}

const std::vector<ReleasedRun> released_runs = {
    {"format1-plain", Ending::met, known("x[1]", 4)},
    {"format1-cover", Ending::met, known("x[1]", 4)},
    {"format1-masses", Ending::met, known("x[1]", 4)},
    {"format1-bridge", Ending::met, known("x[1]", 4)},
    {"format1-quantiles", Ending::met, known("x[1]", 4)},
    {"format1-tail", Ending::met, gamma_tail(10)},
    {"format1-modes", Ending::met, known("x[1]", 0.3 * -6 + 0.7 * 6)},
    {"format1-dormant", Ending::met, last_aliases, "periodic"},
    {"format1-stan", Ending::met, known("b[1,1]", 0.8), "stan_like"},
    {"format1-football", Ending::met},
    {"format1-volatility", Ending::met},
    {"format1-budget", Ending::sampling, known("x[1]", 4)},
    {"format1-mid-round", Ending::sampling, known("x[1]", 4)},
    {"format1-dealt", Ending::sampling, known("x[1]", 4)},
    {"format1-warm-up", Ending::initialisation, known("x[2]", 2)},
    {"format1-pilot", Ending::initialisation, gamma_tail(12)},
    {"format1-killed", Ending::killed, last_aliases, "periodic"},
    {"format1-unreliable", Ending::unreliable, known("x[1]", 0.3 * -20 + 0.7 * 20)},
    {"format2-plain", Ending::met, known("x[1]", 4)},
    {"format2-mended", Ending::met, known("x[1]", 4)},
    {"format2-modes", Ending::met, known("x[1]", 0.3 * -20 + 0.7 * 20)},
    {"format2-fitted", Ending::met, known("x[1]", 4)},
    {"format2-rare", Ending::met, gamma_tail(20)},
    {"format2-stan", Ending::met, known("b[1,1]", 0.8), "stan_like"},
    {"format2-football", Ending::met},
    {"format2-repeats", Ending::met, known("rate[1]", 3.0 / 17), "readmissions"},
    {"format2-budget", Ending::sampling, known("x[1]", 4)},
    {"format2-fitting", Ending::initialisation, known("rate[1]", 2.0 / 12), "readmissions"},
    {"format2-warm-up", Ending::initialisation, known("x[2]", 2)},
    {"format2-killed", Ending::killed, last_aliases, "periodic"},
};

class ReleasedRuns : public InFolder {
 protected:
  /// Puts the run in `run`, and reads what it holds without the code under test.
  void unpack(const std::string& name) {
    const std::string path = fmt::format("{}/{}", released_folder, name);
    bytes = io::read_file(path + ".sqlite");
    std::filesystem::create_directory(folder / "run");
    write("run/run.sqlite", bytes);
    std::string text = query("SELECT value FROM run WHERE key = 'summary'");
    if (text.empty()) write("run/summary.json", text = io::read_file(path + ".json"));
    stored = report::read_summary(text, name);
    history = lines_of(query("SELECT line FROM history ORDER BY target"));
  }

  [[nodiscard]] std::string query(const std::string& statement) const {
    const Exit exit = shell("sqlite3 run/run.sqlite \"" + statement + "\"");
    EXPECT_EQ(exit.code, 0) << exit.err;
    return exit.out;
  }

  static std::vector<nlohmann::json> lines_of(const std::string& text) {
    std::vector<nlohmann::json> lines;
    for (const std::string_view line : io::split(text, '\n')) {
      if (!line.empty()) lines.push_back(nlohmann::json::parse(line));
    }
    return lines;
  }

  /// The draws of the first parameter, which is never drawn afresh as a derived quantity may be.
  [[nodiscard]] std::multiset<double> exported() const {
    expect(0, "export run draws.csv --weighted");
    const Table table("draws.csv", read("draws.csv"));
    const auto parameter = std::ranges::find_if(
        table.headings(), [](const std::string& heading) { return !heading.starts_with('.'); });
    std::multiset<double> values;
    for (const auto& value :
         table.numbers(static_cast<std::size_t>(parameter - table.headings().begin())))
      values.insert(value.value());
    return values;
  }

  /// Of a model with one parameter. A stopped run may hold samples and yet have no draws to export.
  [[nodiscard]] std::multiset<double> stored_states() const {
    std::string hex = query("SELECT hex(states) FROM blocks");
    std::erase(hex, '\n');
    std::multiset<double> states;
    for (std::size_t at = 0; at < hex.size(); at += 16) {
      const std::uint64_t reversed = std::stoull(hex.substr(at, 16), nullptr, 16);
      states.insert(std::bit_cast<double>(__builtin_bswap64(reversed)));
    }
    return states;
  }

  /// The last target may be judged again, which rewrites its line.
  void expect_history_kept() const {
    const auto now = lines_of(read("run/history.jsonl"));
    ASSERT_GE(now.size(), history.size());
    for (std::size_t k = 0; k < history.size(); ++k) {
      for (const auto& [key, value] : history[k].items()) {
        if (k + 1 < history.size() || key == "target" || key == "observations") {
          EXPECT_EQ(now[k].at(key), value) << key << " of target " << k;
        }
      }
    }
  }

  std::string bytes;
  Result stored;
  std::vector<nlohmann::json> history;
};

class ReleasedRunOf : public ReleasedRuns, public testing::WithParamInterface<ReleasedRun> {
 protected:
  void SetUp() override { unpack(GetParam().name); }

  static std::string update(const std::string& flags = "") {
    const std::string& model = GetParam().plugin;
    return fmt::format("update run {} {}", model.empty() ? "" : "--model " + plugin(model), flags);
  }

  void expect_right(const Result& now) const {
    EXPECT_EQ(now.status, Status::met);
    EXPECT_EQ(now.seed, stored.seed);
    if (GetParam().exact) {
      for (const auto& [name, mean] : GetParam().exact()) expect_near(now[name], mean);
    }
    if (GetParam().ending != Ending::met) return;
    for (const Estimate& then : stored.estimates)
      expect_near(now[then.name], then.mean.value(), then.mcse.value());
  }

  void reopen_finished() const {
    const std::multiset<double> draws = exported();
    // A looser bound has the stored samples judged again, with no new ones.
    for (const char* flags : {"", "--accuracy 10"}) {
      expect(0, update(flags));
      const Result now = result("run");
      EXPECT_EQ(now.counters.steps, stored.counters.steps);
      EXPECT_EQ(now.counters.samples, stored.counters.samples);
      EXPECT_EQ(now.counters.batches, stored.counters.batches);
      EXPECT_EQ(now.parts.size(), stored.parts.size());
      EXPECT_EQ(now.log_evidence.has_value(), stored.log_evidence.has_value());
      EXPECT_TRUE(exported() == draws);
      expect_right(now);
    }
    double worst = 0;
    for (const Estimate& estimate : stored.estimates)
      worst = std::max(worst, estimate.watched ? estimate.mcse.value() : 0);
    expect(0, update(fmt::format("--accuracy {}", 0.7 * worst)));
    expect_right(result("run"));
  }

  void finish_stopped() const {
    const bool kept = GetParam().ending == Ending::sampling;
    const auto draws = kept ? stored_states() : std::multiset<double>();
    EXPECT_EQ(std::ssize(draws), kept ? stored.counters.samples : 0);
    expect(0, update());
    expect_right(result("run"));
    // The fitted sampler repeats a point in place of a draw that has no weight.
    EXPECT_TRUE(std::ranges::includes(exported(), std::set(draws.begin(), draws.end())));
  }

  /// A later release may succeed where this one gave up, but must not pass off a wrong answer.
  void retry_unreliable() const {
    const Exit exit = shingle(update());
    if (exit.code == 0) return expect_right(result("run"));
    EXPECT_EQ(exit.code, 3) << exit.err;
    EXPECT_EQ(result("run").status, Status::unreliable);
  }
};

TEST_P(ReleasedRunOf, IsShownAndExportedUntouched) {
  const bool killed = GetParam().ending == Ending::killed;
  const Exit shown = shingle("show run");
  EXPECT_EQ(shown.code, 0) << shown.err;
  EXPECT_THAT(shown.out, testing::HasSubstr(fmt::format(
                             ": {}", report::name_of(killed ? Status::stopped : stored.status))));
  expect(0, "report run");
  EXPECT_THAT(read("run/report.html"), testing::HasSubstr("</html>"));
  const auto draws =
      std::stoul(query("SELECT total(length(value)) / 8 FROM draws WHERE key = 'weights'"));
  if (draws == 0) {
    expect(2, "export run draws.csv", "has no draws yet");
  } else {
    EXPECT_EQ(exported().size(), draws);
    expect(0, "export run draws.nc");
  }
  EXPECT_TRUE(read("run/run.sqlite") == bytes);
}

TEST_P(ReleasedRunOf, KeepsItsWorkAndGoesOn) {
  if (GetParam().ending == Ending::met) {
    reopen_finished();
  } else if (GetParam().ending == Ending::unreliable) {
    retry_unreliable();
  } else {
    finish_stopped();
  }
  EXPECT_GT(result("run").counters.steps, stored.counters.steps);
  expect_history_kept();
}

INSTANTIATE_TEST_SUITE_P(Stored, ReleasedRunOf, testing::ValuesIn(released_runs),
                         [](const auto& row) {
                           std::string name = row.param.name;
                           std::ranges::replace(name, '-', '_');
                           return name;
                         });

TEST_F(ReleasedRuns, EachHasARowInTheTable) {
  std::vector<std::string> files;
  for (const auto& entry : std::filesystem::directory_iterator(released_folder)) {
    if (entry.path().extension() == ".sqlite") files.push_back(entry.path().stem());
  }
  std::vector<std::string> rows = {"format2-nan"};
  for (const ReleasedRun& row : released_runs) rows.push_back(row.name);
  EXPECT_THAT(files, testing::UnorderedElementsAreArray(rows));
}

TEST_F(ReleasedRuns, OneTakesNewDataOnTwoRanks) {
  unpack("format1-stan");
  write("more.json", R"({"y": [1, 2, 0, 1, 2], "columns": 2})");
  expect(0, "update run --data more.json --model " + plugin("stan_like"), "", 2);
  EXPECT_EQ(result("run").counters.batches, 1);
  expect_near(result("run")["b[1,1]"], 1);
  expect_history_kept();
}

TEST_F(ReleasedRuns, OneThatWasMetThoughItsModelFailsBesideItsMassIsJudgedAgain) {
  unpack("format2-nan");
  expect(3, "update run --model " + plugin("faulty"), "may hold real mass");
  EXPECT_EQ(result("run").counters.samples, stored.counters.samples);
}

TEST_F(ReleasedRuns, OneIsResumedByTheCommandThatStartedIt) {
  unpack("format1-mid-round");
  expect(0,
         "run gamma --chains 4 --accuracy 0.15 --thin 100 --n-min 400 --seed 1 --out run --resume");
  expect_near(result("run")["x[1]"], 4);
}

TEST_F(ReleasedRuns, AMigrationIsAllOrNothing) {
  unpack("format1-tail");
  // The checkpoint fails after it has set the format and written the new state.
  EXPECT_EQ(
      query("CREATE TRIGGER fail BEFORE INSERT ON chains BEGIN SELECT raise(FAIL, 'no room'); END"),
      "");
  const std::string before = query(".dump");
  expect(1, "update run --accuracy 10", "no room");
  EXPECT_EQ(query("PRAGMA user_version"), "1\n");
  EXPECT_TRUE(query(".dump") == before);

  EXPECT_EQ(query("DROP TRIGGER fail"), "");
  expect(0, "update run --accuracy 10");
  EXPECT_GT(std::stoi(query("PRAGMA user_version")), 1);
  EXPECT_EQ(result("run").counters.samples, stored.counters.samples);
}

TEST_F(ReleasedRuns, ANewerFormatIsRefusedUntouchedByEveryCommand) {
  unpack("format1-plain");
  expect(0, "update run");
  EXPECT_EQ(query("PRAGMA user_version = 1000"), "");
  const auto contents = [&] {
    std::map<std::string, std::string> files;
    for (const auto& entry : std::filesystem::directory_iterator(folder / "run"))
      files[entry.path().filename()] = io::read_file(entry);
    return files;
  };
  const auto before = contents();
  for (const char* command :
       {"update run", "update run --accuracy 0.01", "update run --follow --max-time 1",
        "run gamma --out run --resume", "show run", "report run", "export run draws.csv",
        "export run draws.nc"}) {
    expect(2, command, "has format 1000");
    EXPECT_TRUE(contents() == before) << command;
  }
  expect(2, "run gamma --out run");
  EXPECT_TRUE(contents() == before);
}

}  // namespace
}  // namespace shingle::test
