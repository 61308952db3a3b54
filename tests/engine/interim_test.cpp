// The figures that are shown during a run.
#include <shingle/run.hpp>

#include "comm/mpi/connect.hpp"
#include "engine/coordinator/coordinator.hpp"
#include "session/ranks.hpp"
#include "support/checks.hpp"

namespace shingle::test {
namespace {

/// Each row moves it by one.
struct Drifting {
  explicit Drifting(const Data& data) : centre(real(data.size())) {}
  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] double log_density(View x) const { return -square(x[0] - centre) / 2; }
  double centre;
};

/// Asks for them whenever a target is met, before and after draws may be gathered.
struct Onlooker final : engine::Observer {
  explicit Onlooker(engine::Workers& workers)
      : coordinator(workers, {.replay = Replay{std::size_t{1}, std::size_t{1}}, .seed = 1}, *this) {
  }

  void record(const engine::Record& /*record*/) override {
    const auto median = [&](bool may_order) {
      return coordinator.interim(may_order).estimates.at(0).q50;
    };
    EXPECT_FALSE(median(false)) << "on target " << targets;
    const std::optional<double> gathered = median(true);
    EXPECT_TRUE(gathered);
    EXPECT_EQ(median(false), gathered);
    ++targets;
  }

  engine::Coordinator coordinator;
  int targets = 0;
};

TEST(Interim, KeepsItsQuantilesUntilTheNextTarget) {
  const auto lead = [&](engine::Workers& workers) {
    Onlooker onlooker(workers);
    onlooker.coordinator.start({"drifting", {.files = {{"rows", "y\n1\n2\n"}}}});
    EXPECT_EQ(onlooker.coordinator.run().status, Status::met);
    EXPECT_EQ(onlooker.targets, 2);
    return Result();
  };
  static_cast<void>(session::shared_result(
      *mpi::connect(),
      [&](const std::string&, const Inputs& inputs) { return detail::load<Drifting>(inputs); }, {},
      lead));
}

}  // namespace
}  // namespace shingle::test
