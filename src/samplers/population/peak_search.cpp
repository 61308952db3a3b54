#include "samplers/population/peak_search.hpp"

#include <algorithm>

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"
#include "samplers/population/stacking.hpp"

namespace shingle::fit {
namespace {

// A stride is one gradient. An optimiser that is bound for a normal mode of the fit takes about
// three.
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

Coverage::Coverage(Proposal fit, const Candidates& candidates, bool at_target, Findings findings)
    : fit_(std::move(fit)),
      at_target_(at_target),
      findings_(std::move(findings)),
      log_evidence_(candidates.log_evidence()),
      core_(median_of(log_density(fit_, candidates.points()), candidates.weights(1))),
      usual_(median_of(candidates.log_densities(), candidates.weights(1))),
      top_(candidates.log_densities().maxCoeff()) {}

double Coverage::excess(const BatchOptimiser& optimiser) const {
  const Matrix point = as_matrix(optimiser.point(), fit_.dimension());
  double expected = log_evidence_ + log_density(fit_, point)[0];
  for (const LaplaceApproximation& laplace : findings_.peaks)
    expected =
        log_add(expected, laplace.log_mass + log_density(Mixture{{laplace.shape}}, point)[0]);
  return optimiser.log_density() - expected;
}

bool Coverage::misses(const BatchOptimiser& optimiser) const {
  if (!at_target_) return optimiser.log_density() > -infinity;
  return excess(optimiser) > std::max(least_excess, findings_.harmless_excess + 1);
}

bool Coverage::towers(const BatchOptimiser& optimiser) const {
  return excess(optimiser) > far_in_nats &&
         optimiser.log_density() > usual_ + real(fit_.dimension());
}

bool Coverage::lies_apart(const BatchOptimiser& optimiser) const {
  return fit_.log_densities(optimiser.point())[0] < core_ - far_in_nats;
}

bool Coverage::decides(const BatchOptimiser& optimiser) const {
  return at_target_ && (misses(optimiser) || (optimiser.log_density() < top_ &&
                                              fit_.log_densities(optimiser.point())[0] > core_));
}

PeakSearch::PeakSearch(Start start, Starts prospects, std::size_t effort, Rng& rng)
    : start_(std::move(start)), prospects_(std::move(prospects)) {
  const std::uint64_t seed = rng();
  for (std::size_t lane = 0; lane < effort * lanes; ++lane) lanes_.push_back({Rng(seed, lane)});
}

std::vector<double> PeakSearch::next_start(std::size_t lane, const Mixture& known) {
  const std::size_t sent = lanes_[lane].optimisers.size();
  const std::size_t place = sent / 2 * lanes_.size() + lane;
  return sent % 2 == 0 && place < prospects_.size() ? prospects_[place]
                                                    : start_(known, lanes_[lane].rng);
}

std::vector<Task> PeakSearch::tasks(const Coverage& coverage) {
  std::vector<Task> all;
  for (std::size_t l = 0; l < lanes_.size(); ++l) {
    all.emplace_back([this, l, &coverage](View log_densities) {
      Lane& lane = lanes_[l];
      std::vector<BatchOptimiser>& optimisers = lane.optimisers;
      if (!optimisers.empty()) optimisers.back().take(log_densities);
      if (++lane.strides > strides_in_lane) return std::vector<double>();
      if (optimisers.empty() || optimisers.back().arrived() ||
          coverage.decides(optimisers.back())) {
        const std::vector<double> start = next_start(l, coverage.known());
        optimisers.emplace_back(start, nearest(coverage.known(), start));
      }
      return optimisers.back().next_points();
    });
  }
  return all;
}

std::optional<BatchOptimiser> PeakSearch::take_lead(const Coverage& coverage) {
  std::vector<BatchOptimiser>* holder = nullptr;
  std::vector<BatchOptimiser>::iterator best;
  for (Lane& lane : lanes_) {
    for (auto optimiser = lane.optimisers.begin(); optimiser != lane.optimisers.end();
         ++optimiser) {
      if ((holder != nullptr && optimiser->log_density() <= best->log_density()) ||
          !coverage.misses(*optimiser))
        continue;
      holder = &lane.optimisers;
      best = optimiser;
    }
  }
  if (holder == nullptr) return {};
  BatchOptimiser lead = std::move(*best);
  holder->erase(best);
  return lead;
}

bool PeakSearch::strayed(const Coverage& coverage, const Runner& run) const {
  std::vector<BatchOptimiser> strays;
  for (const Lane& lane : lanes_) {
    std::ranges::copy_if(lane.optimisers, std::back_inserter(strays),
                         [&](const BatchOptimiser& optimiser) {
                           return optimiser.arrived() && optimiser.log_density() > -infinity &&
                                  coverage.lies_apart(optimiser);
                         });
  }
  std::ranges::stable_sort(strays, std::greater(), &BatchOptimiser::log_density);
  std::vector<Task> tasks;
  for (BatchOptimiser& optimiser :
       std::span(strays).first(std::min(strays.size(), strays_checked))) {
    tasks.emplace_back([&, strides = 0, halted_at = -infinity](View log_densities) mutable {
      if (!log_densities.empty()) optimiser.take(log_densities);
      if (!coverage.lies_apart(optimiser) || ++strides > strides_of_stray ||
          (optimiser.arrived() && optimiser.log_density() < halted_at + least_rise_of_stray))
        return std::vector<double>();
      if (optimiser.arrived()) {
        halted_at = optimiser.log_density();
        optimiser = BatchOptimiser(optimiser.point(), nearest(coverage.known(), optimiser.point()));
      }
      return optimiser.next_points();
    });
  }
  run(tasks);
  return std::ranges::any_of(
      std::span(strays).first(tasks.size()),
      [&](const BatchOptimiser& optimiser) { return coverage.lies_apart(optimiser); });
}

}  // namespace shingle::fit
