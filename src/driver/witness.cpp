#include "driver/witness.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <link.h>
#include <sys/stat.h>

#include <algorithm>
#include <cmath>

#include "driver/wrapper.hpp"
#include "engine/control/checks.hpp"
#include "engine/worker/answers.hpp"
#include "engine/worker/start.hpp"
#include "engine/worker/streams.hpp"

namespace shingle::driver {
namespace {

// A change in a fiftieth of the posterior then escapes once in 170 times.
constexpr std::size_t samples_compared = 256;

/// Tells one build of the program or plug-in that holds the model's code from the next.
std::string build_of(const detail::Target& model) {
  const detail::Target& own = unwrapped(model);
  Dl_info unused{};
  void* module = nullptr;
  if (dladdr1(&typeid(own), &unused, &module, RTLD_DL_LINKMAP) == 0) return {};
  const char* const name = static_cast<const link_map*>(module)->l_name;
  struct stat file {};
  if (stat(*name == 0 ? "/proc/self/exe" : name, &file) != 0) return {};
  return fmt::format("{} {}.{:09}", file.st_size, file.st_mtim.tv_sec, file.st_mtim.tv_nsec);
}

bool alike(double one, double other) {
  return one == other || std::abs(one - other) <= 1e-8 * std::abs(one) ||
         (std::isnan(one) && std::isnan(other));
}

/// By one call, since a call may be dear.
Altered alteration(const engine::CoveredTarget& target, const store::Witness& stored) {
  const bool rebuilt = stored.build != build_of(target.model());
  if (stored.points.empty()) return Altered::nothing;
  const engine::Answer now =
      engine::answer(target, {stored.points[0], stored.quantities.empty() ? infinity : -infinity});
  if (!engine::same_but_for_rounding(now.log_density, stored.log_densities[0]))
    return Altered::constant;
  const bool same = std::ranges::equal(now.quantities, stored.quantities, alike);
  return (rebuilt || !same) && target.keeps_quantities() ? Altered::quantities : Altered::nothing;
}

std::vector<std::string> names_in(const engine::CoveredTarget& target) {
  std::vector<std::string> names;
  for (const Parameter& parameter : target.about().parameters) names.push_back(parameter.name);
  return names;
}

/// Only differences of the log density count, which one point cannot show.
void add_point(const engine::CoveredTarget& target, std::vector<std::vector<double>>& points) try {
  Rng rng = engine::stream(target.setup(), engine::Purpose::start, 1);
  engine::Counts uncounted;
  points.push_back(
      engine::find_start(target, engine::Region(target, 0, uncounted.bad), {}, rng, uncounted));
} catch (const std::runtime_error&) {
  return;  // new data can shrink the support beyond the reach of random starts
}

store::Witness look_at(const engine::CoveredTarget& target,
                       std::vector<std::vector<double>> points) {
  store::Witness seen{names_in(target), std::move(points), {}, {}};
  kernels::BadPoints ignored;
  const kernels::Density density(target.model(), ignored);
  for (const auto& x : seen.points) {
    seen.log_densities.push_back(density(x));
    for (const engine::VariableIndex variable : target.axis_variables())
      seen.axis_values.push_back(target.value(variable, x));
  }
  return seen;
}

/// Whether two lists of log densities differ by a constant at most.
bool same_shape(View now, View then) {
  for (std::size_t i = 1; i < now.size(); ++i) {
    const double size = std::abs(then[i]) + std::abs(then[0]);
    const double change = (now[i] - now[0]) - (then[i] - then[0]);
    if (std::isfinite(size) && !engine::same_but_for_rounding(size + change, size)) return false;
  }
  return true;
}

/// 0 if they differ only by rounding.
double largest_gap(const store::Witness& one, const store::Witness& other) {
  double largest = 0;
  for (std::size_t i = 0; i < one.log_densities.size(); ++i) {
    const double gap = std::abs(one.log_densities[i] - other.log_densities[i]);
    if (gap < infinity &&
        !engine::same_but_for_rounding(one.log_densities[i], other.log_densities[i]))
      largest = std::max(largest, gap);
  }
  return largest;
}

}  // namespace

store::Witness witness(const engine::CoveredTarget& target,
                       std::vector<std::vector<double>> points) {
  if (points.size() == 1) add_point(target, points);
  store::Witness seen = look_at(target, std::move(points));
  if (!target.setup().fitted()) return seen;
  seen.build = build_of(target.model());
  if (target.keeps_quantities() && !seen.points.empty())
    seen.quantities = engine::answer(target, {seen.points[0], -infinity, false}).quantities;
  return seen;
}

store::Witness witness(const engine::CoveredTarget& target,
                       std::span<const engine::KnownCall> known) {
  store::Witness seen{names_in(target), {}, {}, {}, {}, build_of(target.model())};
  for (const auto& [point, answer] : known) {
    if (seen.points.empty()) seen.quantities = answer.quantities;
    seen.points.push_back(point);
    seen.log_densities.push_back(answer.log_density);
  }
  return seen;
}

Changes check_witness(const engine::CoveredTarget& target, const store::Witness& stored,
                      bool noisy) {
  const auto refuse = [](const std::string& cause) {
    return InputError("this is not the model that the stored run was made with: " + cause +
                      ". Start a new run");
  };
  if (names_in(target) != stored.names) throw refuse("its parameters differ");
  if (noisy) {
    const bool rebuilt = target.setup().fitted() && stored.build != build_of(target.model());
    return {rebuilt && target.keeps_quantities() ? Altered::quantities : Altered::nothing};
  }
  const Altered altered = target.setup().fitted() ? alteration(target, stored) : Altered::nothing;
  if (target.setup().fitted() && altered != Altered::constant) return {altered};
  const store::Witness seen = look_at(target, stored.points);
  if (!same_shape(seen.log_densities, stored.log_densities)) {
    const double noise = largest_gap(seen, look_at(target, stored.points));
    if (noise == 0) throw refuse("its density differs");
    return {Altered::nothing, noise};
  }
  // Samples that stayed inside their parts might no longer fill them.
  if (!stored.axis_values.empty() &&
      !std::ranges::equal(stored.axis_values, seen.axis_values, alike))
    throw refuse("it has changed a quantity that the cover cuts along");
  return {altered};
}

bool gives_stored_densities(const detail::Target& model, const store::Store& store,
                            bool thoroughly) {
  kernels::BadPoints ignored;
  const kernels::Density density(model, ignored);
  const auto agrees = [&, noisy = store.state().noise > 0](View x, double then) {
    return noisy || engine::same_but_for_rounding(density(x), then);
  };
  const store::Witness stored = store.witness();
  if (!std::ranges::equal(stored.points, stored.log_densities, agrees)) return false;
  const std::size_t chains = thoroughly ? store.state().setup.chains : 0;
  for (std::size_t id = 0; id < std::min(chains, samples_compared); ++id) {
    const engine::SavedChain chain = store.chain(id);
    const std::size_t size = chain.state.position.size();
    std::vector<std::pair<View, double>> known;
    for (const engine::Block& block : chain.blocks) {
      for (std::size_t i = 0; i < block.log_densities.size(); ++i) {
        if (std::isfinite(block.log_densities[i] + block.log_weights[i]))
          known.emplace_back(View(block.states).subspan(i * size, size), block.log_densities[i]);
      }
    }
    for (std::size_t i = 0; i < known.size(); i += known.size() * chains / samples_compared + 1) {
      if (!agrees(known[i].first, known[i].second)) return false;
    }
  }
  return true;
}

void check_ranks(engine::Workers& workers) try {
  if (workers.ranks() == 1) return;
  // Off the middle, where models of different scales would agree.
  const std::vector<double> points(workers.ranks() * workers.target().transform().size(), 0.3);
  const engine::Reply reply = workers.command(engine::order::Probe{points});
  const auto& own = std::get<engine::Probed>(reply.reports[0].content).log_densities;
  for (const engine::ChainReport& report : reply.reports) {
    const auto& theirs = std::get<engine::Probed>(report.content).log_densities;
    if (own.empty() || theirs.empty() || engine::same_but_for_rounding(own[0], theirs[0])) continue;
    throw InputError(
        fmt::format("at one point the log density is {} on rank 0, and {} on rank {}. Every rank "
                    "needs the same "
                    "model, so seed whatever is random in it or its data",
                    own[0], theirs[0], report.chain));
  }
} catch (const engine::Abandoned&) {
  return;  // the run will stop before it samples
}

}  // namespace shingle::driver
