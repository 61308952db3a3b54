#include "io/summary/figures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/summary/forecast.hpp"

namespace shingle::report {
namespace {

std::string with_digits(std::optional<double> value, int digits) {
  return value ? fmt::format("{:.{}g}", *value, digits) : "-";
}

std::string percent(double chance) {
  if (chance < 0.0005) return "-";
  return fmt::format("{:.1f}%", 100 * chance);
}

void note_rest(Cells& cells, std::size_t total) {
  if (total >= cells.size())
    cells.push_back({fmt::format("and {} more", total + 1 - cells.size())});
}

}  // namespace

std::string figure(std::optional<double> value, std::optional<double> error) {
  if (!value || !error || *error <= 0 || *value == 0) return with_digits(value, 4);
  const int last_place = static_cast<int>(std::floor(std::log10(*error))) - 1;
  if (last_place >= -6 && std::abs(*value) < 1e7)
    return fmt::format("{:.{}f}", *value, std::max(0, -last_place));
  const int first_place = static_cast<int>(std::floor(std::log10(std::abs(*value))));
  return fmt::format("{:.{}e}", *value, std::clamp(first_place - last_place, 1, 6));
}

std::string grouped(std::int64_t count) { return fmt::to_string(fmt::group_digits(count)); }

std::string verdict(Status status) {
  switch (status) {
    case Status::met:
      return "met: every watched estimate is within its bound";
    case Status::running:
      return "running: these figures are not final";
    case Status::stopped:
      return "stopped short of the bound; an update continues a stored run";
    default:
      return "unreliable: do not trust a figure that has no MC error";
  }
}

std::vector<std::string> effort(const Result& result) {
  const Counters& counters = result.counters;
  std::vector<std::string> lines = {fmt::format(
      "{} samples from {} calls in {} chains; kernel {}, seed {}", grouped(counters.samples),
      grouped(counters.calls), result.chains, result.kernel, result.seed)};
  if (counters.particles) lines[0] += fmt::format("; up to {} particles", *counters.particles);
  if (result.provisional)
    lines.emplace_back("provisional: no check has passed these figures, so they have no errors");
  if (!result.cover.empty()) lines.push_back("cover " + result.cover);
  if (const auto search = result.search;
      search && search->smallest_basin < 1 && !result.modes.empty()) {
    lines.push_back(fmt::format(
        "{} found; one that rules under {:.2g} of the prior may have escaped",
        result.modes.size() == 1 ? "1 mode" : grouped(std::ssize(result.modes)) + " modes",
        search->smallest_basin));
  }
  if (counters.batches > 0) {
    lines.push_back(fmt::format("{} observations; {} of {} batches needed new samples",
                                grouped(counters.observations), counters.resumes,
                                counters.batches));
  }
  if (const auto sum = result.log_predictive_sum) {
    lines.push_back(fmt::format("log predictive density {} with error {:.2g}, of the last {}",
                                figure(sum->mean, sum->mcse), sum->mcse,
                                sum->batches == 1 ? "batch" : grouped(sum->batches) + " batches"));
  }
  if (const auto evidence = result.log_evidence) {
    const std::string value =
        fmt::format("{} with error {:.2g}", figure(evidence->mean, evidence->mcse), evidence->mcse);
    lines.push_back(result.prior_normalised
                        ? "log evidence " + value
                        : "log integral of the density as given " + value +
                              "; it lacks any constant that the density does, such as that of a "
                              "prior's bounds");
  }
  return lines;
}

Cells estimate_cells(const Result& result, std::size_t most) {
  const bool forecast = !forecast_of(result.estimates).empty();
  std::vector<const Estimate*> shown;
  for (const Estimate& estimate : result.estimates) {
    const bool in_forecast =
        estimate.name.starts_with("rank[") || estimate.name.starts_with("strength[");
    if (!forecast || !in_forecast) shown.push_back(&estimate);
  }
  if (shown.size() > most) std::ranges::stable_partition(shown, is_event, &Estimate::name);
  const bool with_best = result.provisional && result.best;
  Cells cells = {{"Estimate", "Mean", "MC error", "SD", "2.5%", "97.5%", "ESS", "R-hat"}};
  if (with_best) cells[0].emplace_back("Best point");
  for (const Estimate* e : std::span(shown).first(std::min(most, shown.size()))) {
    const std::optional<double> coarse = e->sd ? std::optional(*e->sd / 3) : std::nullopt;
    cells.push_back(
        {e->name, figure(e->mean, e->mcse), with_digits(e->mcse, 2), with_digits(e->sd, 3),
         figure(e->q025, coarse), figure(e->q975, coarse),
         e->ess && *e->ess < 1e7 ? fmt::format("{:.0f}", *e->ess) : with_digits(e->ess, 2),
         e->rhat ? fmt::format("{:.3f}", *e->rhat) : "-"});
    if (!with_best) continue;
    const auto best = result.best->point.find(e->name);
    cells.back().push_back(best == result.best->point.end() ? "-" : figure(best->second, coarse));
  }
  note_rest(cells, shown.size());
  return cells;
}

Cells part_cells(const Result& result, std::size_t most) {
  Cells cells = {{"Part", "Mass", "MC error", "Samples"}};
  const bool modes = !result.parts.empty() && result.parts[0].starts;
  if (modes) cells[0].emplace_back("Starts");
  if (result.parts.size() < 2 && !modes) return cells;
  for (const PartMass& part : std::span(result.parts).first(std::min(most, result.parts.size()))) {
    cells.push_back({part.name, figure(part.mass, part.mcse), with_digits(part.mcse, 2),
                     grouped(part.samples)});
    if (modes) cells.back().push_back(grouped(part.starts.value_or(0)));
  }
  note_rest(cells, result.parts.size());
  return cells;
}

std::vector<std::size_t> telling_variables(const Result& result, std::span<const Piece> pieces,
                                           std::size_t most) {
  std::vector<std::pair<double, std::size_t>> ranked;
  for (std::size_t q = 0; q < result.estimates.size(); ++q) {
    const Estimate& usual = result.estimates[q];
    double furthest = 0;
    for (const Piece& piece : pieces) {
      const auto there = piece.typical.find(usual.name);
      if (there != piece.typical.end() && usual.mean && usual.sd > 0)
        furthest = std::max(furthest, std::abs(there->second - *usual.mean) / *usual.sd);
    }
    if (furthest > 0) ranked.emplace_back(-furthest, q);
  }
  std::ranges::sort(ranked);
  std::vector<std::size_t> places;
  for (std::size_t i = 0; i < std::min(most, ranked.size()); ++i)
    places.push_back(ranked[i].second);
  std::ranges::sort(places);
  return places;
}

Cells piece_cells(const Result& result, std::size_t most) {
  constexpr std::size_t variables_shown = 3;
  Cells cells = {{"Piece", "Share", "MC error", "Typical point"}};
  std::size_t total = 0;
  for (const RareEvent& event : result.rare_events) {
    total += event.pieces.size();
    for (std::size_t k = 0; k < event.pieces.size() && cells.size() <= most; ++k) {
      const Piece& piece = event.pieces[k];
      std::vector<std::string> pairs;
      for (const std::size_t q : telling_variables(result, {&piece, 1}, variables_shown)) {
        const std::string& name = result.estimates[q].name;
        pairs.push_back(fmt::format("{} = {:.3g}", name, piece.typical.at(name)));
      }
      cells.push_back({fmt::format("{} #{}", event.name, k + 1), figure(piece.share, piece.mcse),
                       with_digits(piece.mcse, 2), fmt::to_string(fmt::join(pairs, ", "))});
    }
  }
  note_rest(cells, total);
  return cells;
}

Cells forecast_cells(const Result& result) {
  Cells cells = {{"Team", "Title", "Top four", "Relegation (bottom 3)", "Expected rank"}};
  for (const TeamForecast& team : forecast_of(result.estimates)) {
    cells.push_back({team.team, percent(team.top(1)), percent(team.top(4)), percent(team.bottom(3)),
                     fmt::format("{:.1f}", team.expected_rank())});
  }
  return cells;
}

}  // namespace shingle::report
