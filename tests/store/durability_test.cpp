#include <unistd.h>

#include <csignal>
#include <thread>

#include <shingle/rng.hpp>

#include "store/lock.hpp"
#include "support/checks.hpp"
#include "support/shell.hpp"
#include "truths/aliases.hpp"

namespace shingle::test {
namespace {

class Durability : public InFolder {
 protected:
  [[nodiscard]] bool being_written() const {
    return store::WriterLock::is_held(folder / "run") && exists("run/summary.json");
  }

  /// Kills a random rank at a random moment, and goes on with another number of ranks, again and
  /// again. `prepare`, if given, makes the stored run that the job starts from.
  void expect_to_survive_kills(const std::string& job, const std::string& prepare = "") const {
    int kills_left = 2;  // apps/studies/kills.py makes many more
    const auto start_over = [&] {
      std::filesystem::remove_all(folder / "run");
      if (!prepare.empty()) expect(0, prepare);
    };
    start_over();
    expect(0, job);
    const std::string undisturbed = summary("run") + read("run/history.jsonl");
    const double seconds = result("run").timing["wall_seconds"];
    Rng rng(1);
    for (int ranks = 0; kills_left > 0;) {
      start_over();
      for (bool finished = false; !finished; ranks = (ranks + 1) % 4) {
        Process process(folder, command_line(job + " --checkpoint-every 0.02", ranks));
        if (kills_left > 0 && eventually([&] { return being_written() || !process.running(); })) {
          std::this_thread::sleep_for(std::chrono::duration<double>(rng.uniform() * seconds / 2));
          const auto victims = ranks == 0 ? std::vector{process.id()} : process.children();
          if (process.running() && !victims.empty())
            kill(victims[rng.below(victims.size())], SIGKILL);
        }
        const Exit exit = process.wait();
        finished = exit.code == 0;
        ASSERT_TRUE(finished || exit.code > 128) << exit.err;
        kills_left -= finished ? 0 : 1;
      }
      ASSERT_TRUE(summary("run") + read("run/history.jsonl") == undisturbed);
    }
  }

  void sql(const std::string& statement) const {
    ASSERT_EQ(shell("sqlite3 run/run.sqlite \"" + statement + "\"").code, 0);
  }
};

TEST_F(Durability, AKilledReplayEndsWithTheSameBits) {
  expect_to_survive_kills("run football --example --from 2024-04-01 --seed 1 --out run --resume");
}

TEST_F(Durability, AKilledUpdateEndsWithTheSameBits) {
  expect_to_survive_kills("update run --until 2024-11-01 --every 14d",
                          "run football --example --until 2024-04-01 --seed 1 --out run");
}

TEST_F(Durability, KilledMovesAndGrowthEndWithTheSameBits) {
  write("1.json", R"({"y": [1, 2], "columns": 2})");
  write("2.json", R"({"y": [1, 2, 0, 3, 4], "columns": 2})");
  write("3.json", R"({"y": [1, 2, 0, 3, 4, 1], "columns": 3})");
  write("4.json", R"({"y": [1], "columns": 3})");
  expect_to_survive_kills(
      "run " + plugin("stan_like") +
      " --data 1.json 2.json 3.json 4.json --accuracy 0.01 --seed 1 --out run --resume");
}

TEST_F(Durability, AKilledCoverEndsWithTheSameBits) {
  expect_to_survive_kills(
      "run gamma --relative-accuracy 0.05 --prob 'x[1]>20' --seed 1 --out run --resume");
}

TEST_F(Durability, KilledChainsThatAreDealtAgainEndWithTheSameBits) {
  expect_to_survive_kills(
      "run gamma --cover 'x[1]=0:6,5:10,9:inf' --bridge --chains 24 --accuracy 0.005 --seed 1 "
      "--out run --resume");
}

TEST_F(Durability, AKilledRefinementEndsWithTheSameBits) {
  expect_to_survive_kills(
      "run gamma --cover 'x[1]=0:3.55,3.45:16,15.9:inf' --accuracy 0.005 --seed 1 --out run "
      "--resume");
}

TEST_F(Durability, KilledModesEndWithTheSameBits) {
  expect_to_survive_kills(
      "run " + plugin("periodic") + " --data " + periodic_inputs().files[0].path +
      " --from 52 --every 6 --cover modes --accuracy 0.01 --seed 1 --out run --resume");
}

TEST_F(Durability, KilledParticleMcmcEndsWithTheSameBits) {
  expect_to_survive_kills(
      "run volatility --example --until 2024-02-10 --from 30 --every 3 --accuracy 0.02 --seed 1 "
      "--out run --resume");
}

TEST_F(Durability, SignalsStopALongRoundWithExitThreeWhileOthersMayOnlyLook) {
  const std::string job = "run gamma --accuracy 0.002 --thin 100000 --seed 1 --out run --resume";
  for (const auto& [signal, ranks] : {std::pair(SIGUSR1, 2), std::pair(SIGINT, 0),
                                      std::pair(SIGTERM, 0), std::pair(SIGTERM, 3)}) {
    Process process(folder, command_line(job, ranks));
    ASSERT_TRUE(
        eventually([&] { return being_written() && result("run").status == Status::running; }));
    EXPECT_THAT(shingle("show run").out, testing::HasSubstr("running"));
    if (signal == SIGINT) expect(2, "update run", "is writing to this run");
    kill(ranks == 3 ? process.children().back() : process.id(), signal);
    EXPECT_EQ(process.wait().code, 3);
    EXPECT_THAT(result("run").warnings, mentions("stopped by a signal"));
  }
  expect(3, "update run --max-time 0.3", "--max-time");
}

TEST_F(Durability, ADamagedOrNewerFileIsRefusedAndLeftUntouched) {
  expect(0, "run gamma --seed 1 --out run");
  const std::string whole = read("run/run.sqlite");
  for (const auto& [damage, message] : std::vector<std::pair<std::function<void()>, std::string>>{
           {[&] { sql("PRAGMA user_version = 99"); }, "has format 99"},
           {[&] { sql("UPDATE blocks SET states = zeroblob(length(states)) WHERE chain = 3"); },
            "fails its checksum"},
           {[&] { sql("DELETE FROM weights WHERE chain = 7 AND serial = 2"); }, "is missing"},
           {[&] { sql("DROP TABLE chains"); }, "is damaged"},
           {[&] { write("run/run.sqlite", whole.substr(0, whole.size() / 2)); }, "is damaged"},
           {[&] { write("run/run.sqlite", ""); }, "is damaged"}}) {
    write("run/run.sqlite", whole);
    damage();
    const std::string damaged = read("run/run.sqlite");
    expect(2, "update run --accuracy 0.01", message);
    expect(2, "run gamma --out run --resume", message);
    EXPECT_TRUE(read("run/run.sqlite") == damaged);
  }
}

TEST_F(Durability, AnotherModelUnderTheSameNameIsRefused) {
  write("rows.csv", "t,y,hospital,readmitted\n1,1,1,1\n");
  expect(0, "run " + plugin("readmissions") + " --data rows.csv --seed 1 --out run");
  expect(2, "update run --model " + plugin("periodic"), "its parameters differ");
  expect(2, "update run --model " + plugin("readmissions_changed"), "its density differs");
  std::filesystem::copy_file(plugin("readmissions"), folder / "moved.so");
  expect(0, "update run --model ./moved.so --accuracy 0.003");
}

TEST_F(Durability, AFullDiskAndAReadOnlyFolderLoseNothing) {
  if (shell("unshare -rm true").code != 0) GTEST_SKIP() << "mount namespaces cannot be made here";
  expect(0, "run gamma --seed 1 --out run");
  const std::string update = command_line("update place --accuracy 0.004");
  std::filesystem::create_directory(folder / "place");
  const Exit full =
      shell("unshare -rm sh -c 'mount -t tmpfs -o size=1m none place && cp run/* place && " +
            update + "; echo code $?; cp -r place after'");
  EXPECT_THAT(full.out, testing::HasSubstr("code 1"));
  EXPECT_THAT(full.err, testing::HasSubstr("disk is full"));
  EXPECT_EQ(read("after/summary.json"), read("run/summary.json"));
  EXPECT_EQ(read("after/history.jsonl"), read("run/history.jsonl"));
  expect(0, "update after");
  EXPECT_EQ(read("after/summary.json"), read("run/summary.json"));

  const Exit locked = shell("unshare -rm sh -c 'mount -o bind,ro run place && " +
                            command_line("show place") + " && " + update + "'");
  EXPECT_EQ(locked.code, 2);
  EXPECT_THAT(locked.out, testing::HasSubstr("met: every"));
  EXPECT_THAT(locked.err, testing::HasSubstr("Read-only file system"));
}

}  // namespace
}  // namespace shingle::test
