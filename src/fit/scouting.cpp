#include "fit/scouting.hpp"

#include <algorithm>

#include "fit/mixture.hpp"
#include "fit/stacking.hpp"
#include "stats/numeric.hpp"
#include "stats/weights.hpp"

namespace shingle::fit {
namespace {

// A stride is one gradient. A scout that is bound for a normal mode of the fit takes about three.
constexpr std::size_t lanes = 40;
constexpr int strides_in_lane = 16;
// In nats. Mass that is underrated by less is drawn often enough to show in the weights.
constexpr double least_excess = 3;
constexpr double far_in_nats = 10;
// A true peak holds the highest strays, which then rise by no more than this many nats.
constexpr std::size_t strays_checked = 4;
constexpr int strides_of_stray = 64;
constexpr double least_rise_of_stray = 0.1;

double median_of(const Column& values, const Column& weights) {
  std::vector<stats::Weighted> sample;
  for (Index i = 0; i < values.size(); ++i) sample.push_back({values[i], weights[i]});
  return stats::weighted_quantile(sample, 0.5);
}

}  // namespace

Coverage::Coverage(Proposal fit, const Pool& pool, bool at_target, Findings findings)
    : fit_(std::move(fit)),
      at_target_(at_target),
      findings_(std::move(findings)),
      log_evidence_(pool.log_evidence()),
      core_(median_of(log_density(fit_, pool.points()), pool.weights(1))),
      usual_(median_of(pool.log_densities(), pool.weights(1))),
      top_(pool.log_densities().maxCoeff()) {}

double Coverage::excess(const Scout& scout) const {
  const Matrix point = as_matrix(scout.point(), fit_.dimension());
  double expected = log_evidence_ + log_density(fit_, point)[0];
  for (const Summit& summit : findings_.summits)
    expected = log_add(expected, summit.log_mass + log_density(Mixture{{summit.shape}}, point)[0]);
  return scout.log_density() - expected;
}

bool Coverage::misses(const Scout& scout) const {
  if (!at_target_) return scout.log_density() > -infinity;
  return excess(scout) > std::max(least_excess, findings_.harmless_excess + 1);
}

bool Coverage::towers(const Scout& scout) const {
  return excess(scout) > far_in_nats && scout.log_density() > usual_ + real(fit_.dimension());
}

bool Coverage::lies_apart(const Scout& scout) const {
  return fit_.log_densities(scout.point())[0] < core_ - far_in_nats;
}

bool Coverage::decides(const Scout& scout) const {
  return at_target_ && (misses(scout) || (scout.log_density() < top_ &&
                                          fit_.log_densities(scout.point())[0] > core_));
}

double scouting_calls(std::size_t dimension) {
  return real(lanes * strides_in_lane * (dimension + 1));
}

Scouting::Scouting(Start start, Starts prospects, std::size_t effort, Rng& rng)
    : start_(std::move(start)), prospects_(std::move(prospects)) {
  const std::uint64_t seed = rng();
  for (std::size_t lane = 0; lane < effort * lanes; ++lane) lanes_.push_back({Rng(seed, lane)});
}

std::vector<double> Scouting::next_start(std::size_t lane, const Mixture& known) {
  const std::size_t sent = lanes_[lane].scouts.size();
  const std::size_t place = sent / 2 * lanes_.size() + lane;
  return sent % 2 == 0 && place < prospects_.size() ? prospects_[place]
                                                    : start_(known, lanes_[lane].rng);
}

std::vector<Errand> Scouting::errands(const Coverage& coverage) {
  std::vector<Errand> all;
  for (std::size_t l = 0; l < lanes_.size(); ++l) {
    all.emplace_back([this, l, &coverage](View log_densities) {
      Lane& lane = lanes_[l];
      std::vector<Scout>& scouts = lane.scouts;
      if (!scouts.empty()) scouts.back().take(log_densities);
      if (++lane.strides > strides_in_lane) return std::vector<double>();
      if (scouts.empty() || scouts.back().arrived() || coverage.decides(scouts.back())) {
        const std::vector<double> start = next_start(l, coverage.known());
        scouts.emplace_back(start, nearest(coverage.known(), start));
      }
      return scouts.back().next_points();
    });
  }
  return all;
}

std::optional<Scout> Scouting::take_lead(const Coverage& coverage) {
  std::vector<Scout>* holder = nullptr;
  std::vector<Scout>::iterator best;
  for (Lane& lane : lanes_) {
    for (auto scout = lane.scouts.begin(); scout != lane.scouts.end(); ++scout) {
      if ((holder != nullptr && scout->log_density() <= best->log_density()) ||
          !coverage.misses(*scout))
        continue;
      holder = &lane.scouts;
      best = scout;
    }
  }
  if (holder == nullptr) return {};
  Scout lead = std::move(*best);
  holder->erase(best);
  return lead;
}

bool Scouting::strayed(const Coverage& coverage, const Runner& run, double calls_ahead) const {
  std::vector<Scout> strays;
  for (const Lane& lane : lanes_) {
    std::ranges::copy_if(lane.scouts, std::back_inserter(strays), [&](const Scout& scout) {
      return scout.arrived() && scout.log_density() > -infinity && coverage.lies_apart(scout);
    });
  }
  std::ranges::stable_sort(strays, std::greater(), &Scout::log_density);
  std::vector<Errand> errands;
  for (Scout& scout : std::span(strays).first(std::min(strays.size(), strays_checked))) {
    errands.emplace_back([&, strides = 0, halted_at = -infinity](View log_densities) mutable {
      if (!log_densities.empty()) scout.take(log_densities);
      if (!coverage.lies_apart(scout) || ++strides > strides_of_stray ||
          (scout.arrived() && scout.log_density() < halted_at + least_rise_of_stray))
        return std::vector<double>();
      if (scout.arrived()) {
        halted_at = scout.log_density();
        scout = Scout(scout.point(), nearest(coverage.known(), scout.point()));
      }
      return scout.next_points();
    });
  }
  run(errands, calls_ahead);
  return std::ranges::any_of(std::span(strays).first(errands.size()),
                             [&](const Scout& scout) { return coverage.lies_apart(scout); });
}

}  // namespace shingle::fit
