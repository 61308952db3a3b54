#include "engine/protocol/reduction.hpp"

#include <algorithm>
#include <bit>

#include "math/stats/weights.hpp"

namespace shingle::engine {
namespace {

template <class Summary>
concept Summable = requires(Summary total, const Summary& more) { total += more; };

bool are_siblings(const ChainReport& left, const ChainReport& right) {
  const auto [place, size, all] = left.node;
  return std::has_single_bit(size) && place % (2 * size) == 0 && place + size < all &&
         right.chain == left.chain + size &&
         right.node.chains == std::min(size, all - place - size);
}

void add_sibling(ChainReport& left, const ChainReport& right) {
  left.node.chains += right.node.chains;
  const auto add = [&]<class Report>(Report& total) {
    if constexpr (Summable<Report>) total += std::get<Report>(right.content);
    if constexpr (std::same_as<Report, cover::Tally>)
      cover::add(total, std::get<Report>(right.content));
  };
  std::visit(add, left.content);
}

}  // namespace

BlockWeight& BlockWeight::operator+=(const BlockWeight& other) {
  if (samples == 0) return *this = other;
  if (other.samples == 0) return *this;
  return *this = {samples + other.samples, log_add(log_sum, other.log_sum),
                  log_add(log_squares, other.log_squares)};
}

Weights& Weights::operator+=(const Weights& other) {
  counts += other.counts;
  tuning_steps = other.tuning_steps;
  blocks.resize(std::max(blocks.size(), other.blocks.size()));
  for (std::size_t l = 0; l < other.blocks.size(); ++l) blocks[l] += other.blocks[l];
  moved = moved && other.moved;
  divergences += other.divergences;
  std::ranges::transform(magnitudes, other.magnitudes, magnitudes.begin(), std::ranges::max);
  old_draws.sums += other.old_draws.sums;
  fresh_draws.sums += other.fresh_draws.sums;
  chains += other.chains;
  top_length = std::max(top_length, other.top_length);
  const auto keep_top = [&](std::vector<double>& top, View more) {
    top.insert(top.end(), more.begin(), more.end());
    stats::keep_largest(top, top_length);
  };
  keep_top(top_old, other.top_old);
  keep_top(top_fresh, other.top_fresh);
  keep_top(old_draws.top, other.old_draws.top);
  keep_top(fresh_draws.top, other.fresh_draws.top);
  return *this;
}

Residuals& Residuals::operator+=(const Residuals& other) {
  sums += other.sums;
  independent_evidence += other.independent_evidence;
  for (const auto terms :
       {&Residuals::independent, &Residuals::fourth_moments, &Residuals::masses_at_edge,
        &Residuals::undefined, &Residuals::undefined_squares})
    add_to(this->*terms, other.*terms);
  return *this;
}

void reduce(std::vector<ChainReport>& reports) {
  std::ranges::sort(reports, {}, &ChainReport::chain);
  std::vector<ChainReport> sums;
  for (ChainReport& report : reports) {
    sums.push_back(std::move(report));
    for (; sums.size() > 1 && are_siblings(sums.end()[-2], sums.back()); sums.pop_back())
      add_sibling(sums.end()[-2], sums.back());
  }
  reports = std::move(sums);
}

void join(Reply& reply, Reply later) {
  std::ranges::move(later.reports, std::back_inserter(reply.reports));
  reply.finished = reply.finished && later.finished;
  reply.signalled = reply.signalled || later.signalled;
  reply.abandoned = reply.abandoned || later.abandoned;
  reply.inexact = reply.inexact || later.inexact;
  reply.rederived = std::max(reply.rederived, later.rederived);
  std::ranges::copy(later.dry, std::back_inserter(reply.dry));
  reply.least_grant = std::max(reply.least_grant, later.least_grant);
  reply.steps += later.steps;
  reply.calls += later.calls;
  reply.seconds += later.seconds;
  reply.longest_seconds = std::max(reply.longest_seconds, later.longest_seconds);
  if (!reply.failure.empty()) return;
  reply.failure = std::move(later.failure);
  reply.bad_input = later.bad_input;
}

}  // namespace shingle::engine
