// Two writers and a reader, on a file system whose locks hold on one node only.
#include <fmt/format.h>

#include <csignal>

#include "base/files.hpp"
#include "store/desk.hpp"
#include "support/checks.hpp"
#include "support/shell.hpp"

namespace shingle::test {
namespace {

class Writers : public InFolder {
 protected:
  /// On this host if the other has no name.
  static std::string without_locks(const std::string& arguments, const std::string& host = "") {
    const std::string line =
        fmt::format("env ASAN_OPTIONS=verify_asan_link_order=0 LD_PRELOAD={}/lib/libno_locks.so {}",
                    SHINGLE_BINARY_DIR, command_line(arguments));
    return host.empty() ? line
                        : fmt::format("unshare -ru sh -c 'hostname {}; exec {}'", host, line);
  }

  [[nodiscard]] bool has_hosts() const { return shell("unshare -ru true").code == 0; }

  const std::string endless = "run gamma --accuracy 0.002 --thin 100000 --seed 1 --out run";
};

TEST_F(Writers, ASecondIsRefusedOnAnyHost) {
  if (!has_hosts()) GTEST_SKIP() << "namespaces cannot be made here";
  Process first(folder, without_locks(endless));
  ASSERT_TRUE(eventually([&] { return exists("run/summary.json"); }));
  for (const char* host : {"", "elsewhere"}) {
    const Exit second = shell(without_locks("update run --max-time 1", host));
    EXPECT_EQ(second.code, 2);
    EXPECT_THAT(second.err, testing::HasSubstr("is writing to this run"));
    EXPECT_THAT(shell(without_locks("show run", host)).out, testing::HasSubstr("running"));
  }
  // A copy has no writer, and nor has a run whose writer was killed.
  std::filesystem::copy(folder / "run", folder / "copy");
  expect(3, "update copy --max-time 0.1", "--max-time");
  kill(first.id(), SIGKILL);
  first.wait();
  EXPECT_EQ(shell(without_locks("update run --max-time 0.1")).code, 3);
  EXPECT_FALSE(exists("run/run.owner"));
}

TEST_F(Writers, OneThatWakesAfterItsRunWasTakenOverStoresNothing) {
  if (!has_hosts()) GTEST_SKIP() << "namespaces cannot be made here";
  Process first(folder, without_locks(endless + " --checkpoint-every 0", "elsewhere"));
  ASSERT_TRUE(eventually([&] { return exists("run/summary.json"); }));
  kill(first.id(), SIGSTOP);
  // This only spares the test the wait for its silence.
  static_cast<void>(shell("touch -d '1 hour ago' run/run.owner"));
  EXPECT_EQ(shell(without_locks("update run --thin 1 --accuracy 0.02")).code, 0);
  const std::string stored = read("run/run.sqlite") + read("run/summary.json");

  kill(first.id(), SIGCONT);
  ASSERT_TRUE(eventually([&] { return !first.running(); }));
  EXPECT_THAT(first.wait().err, testing::HasSubstr("taken over"));
  EXPECT_TRUE(read("run/run.sqlite") + read("run/summary.json") == stored);
  expect(0, "update run");
}

TEST_F(Writers, OneThatPassedItsCheckBeforeItWasSuspendedChangesNoFile) {
  const auto passes = [] {};
  const store::Desk earlier(folder, passes);
  earlier.replace(folder / "summary.json", "earlier");
  std::optional<store::Desk> later;
  const auto suspended_before_the_rename = [&](const std::filesystem::path& draft) {
    io::replace_file(draft, "stale");
    later.emplace(folder, passes).replace(folder / "summary.json", "later");
  };
  EXPECT_ANY_THROW(earlier.replace_by(folder / "summary.json", suspended_before_the_rename));
  EXPECT_ANY_THROW(earlier.replace(folder / "summary.json", "stale"));
  earlier.remove(folder / "summary.json");
  EXPECT_EQ(read("summary.json"), "later");
}

TEST_F(Writers, AReaderLeavesATransactionThatWasCutShortAsItIs) {
  expect(0, "run gamma --seed 1 --out run");
  expect(0, "export run before.csv");
  write("cut.sql",
        "PRAGMA cache_size = 1; BEGIN; DELETE FROM draws; DELETE FROM blocks;\n"
        ".shell kill -9 $PPID\n");
  static_cast<void>(shell("sqlite3 run/run.sqlite '.read cut.sql'"));
  const auto files = [&] { return read("run/run.sqlite") + read("run/run.sqlite-journal"); };
  const std::string left = files();

  EXPECT_THAT(shingle("show run").out, testing::HasSubstr("met: every"));
  expect(0, "export run after.csv");
  EXPECT_TRUE(read("after.csv") == read("before.csv"));
  ASSERT_TRUE(exists("run/run.sqlite-journal"));
  EXPECT_TRUE(files() == left);
  expect(0, "update run");
  EXPECT_FALSE(exists("run/run.sqlite-journal"));
}

}  // namespace
}  // namespace shingle::test
