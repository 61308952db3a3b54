// Charts of the run's last target.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "cover/links.hpp"
#include "frontends/export/charts.hpp"
#include "io/summary/forecast.hpp"
#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"

namespace shingle::exports {
namespace {

constexpr double bins = 40;
constexpr std::size_t traced_chains = 4;
constexpr std::size_t trace_points = 250;

std::string histogram(const Draws& draws, std::size_t column) {
  std::vector<stats::Weighted> sample;
  for (std::size_t i = 0; i < draws.size(); ++i) {
    if (std::isfinite(draws.row(i)[column]))
      sample.push_back({draws.row(i)[column], draws.weights[i]});
  }
  if (sample.empty()) return {};
  const bool whole = std::ranges::all_of(
      sample, [](const auto& draw) { return draw.value == std::floor(draw.value); });
  const double lower = stats::weighted_quantile(sample, 0.001) - (whole ? 0.5 : 0);
  const double span = stats::weighted_quantile(sample, 0.999) - lower;
  const double width = whole ? std::ceil(span / bins) : span / (bins - 1e-6);
  if (!(width > 0)) return {};
  std::vector<double> heights(static_cast<std::size_t>(span / width) + 1);
  for (const auto& [value, weight] : sample) {
    if (const double bin = (value - lower) / width; bin >= 0 && bin < real(heights.size()))
      heights[static_cast<std::size_t>(bin)] += weight;
  }
  Points outline{{lower, 0}};
  for (std::size_t b = 0; b < heights.size(); ++b) {
    outline.insert(outline.end(), {{lower + width * real(b), heights[b]},
                                   {lower + width * real(b + 1), heights[b]}});
  }
  outline.push_back({outline.back().x, 0});
  Plot plot(draws.names[column], Plot::Size::small);
  plot.y_ticks = false;
  plot.x_whole = whole;
  plot.area(outline, {}, 0);
  plot.line(outline, 0);
  return plot.html();
}

}  // namespace

std::string marginals(const Result& result) {
  std::string html;
  for (std::size_t q = 0; q < std::min(most_charted, result.draws.names.size()); ++q)
    html += histogram(result.draws, q);
  return html;
}

std::string traces(const Result& result) {
  const Draws& draws = result.draws;
  const std::size_t shown = std::min(
      result.chains,
      result.parts.size() > 1 ? std::min<std::size_t>(result.parts.size(), 7) : traced_chains);
  std::string html;
  for (std::size_t q = 0; q < std::min(most_charted, draws.names.size()); ++q) {
    Plot plot(draws.names[q], Plot::Size::small);
    for (std::size_t c = 0; c < shown; ++c) {
      const auto chain =
          std::ranges::equal_range(draws.chains, (2 * c + 1) * result.chains / (2 * shown));
      const auto first = static_cast<std::size_t>(chain.begin() - draws.chains.begin());
      Points points;
      for (std::size_t i = 0; i < chain.size(); i += chain.size() / trace_points + 1) {
        points.push_back({100 * real(i) / real(chain.size()), draws.row(first + i)[q]});
      }
      plot.faint_line(std::move(points), c);
    }
    plot.x_title = "% of the chain's samples";
    html += plot.html();
  }
  return html;
}

std::string cover_charts(const Result& result) {
  if (result.parts.size() < 2) return {};
  Plot masses("Mass of each part, with twice its error", Plot::Size::half);
  double lightest = 1;
  for (const PartMass& part : result.parts) lightest = std::min(lightest, part.mass.value_or(1));
  masses.y_powers = lightest < 1e-3;
  const auto scaled = [&](double mass) { return masses.y_powers ? std::log10(mass) : mass; };
  for (double place = 1; const PartMass& part : result.parts) {
    const double mass = part.mass.value_or(unknown);
    const double error = 2 * part.mcse.value_or(unknown);
    masses.dots({{place, scaled(mass)}}, 0);
    masses.line({{place, scaled(std::max(mass - error, mass / 10))}, {place, scaled(mass + error)}},
                0);
    ++place;
  }
  if (!masses.y_powers) masses.include_zero();

  Plot links("Separate visits of each part's chains to each of its overlaps", Plot::Size::half);
  Points visits;
  for (const Overlap& overlap : result.overlaps)
    visits.push_back({real(overlap.from + 1), std::log10(overlap.visits)});
  links.dots(visits, 1);
  links.level(std::log10(cover::visits_for_a_link), "enough");
  links.y_powers = true;
  for (Plot* plot : {&masses, &links}) {
    plot->x_whole = true;
    plot->x_title = "part, in the table's order";
  }
  return masses.html() + (visits.empty() ? "" : links.html());
}

std::string rank_heat_map(const Result& result) {
  const auto teams = report::forecast_of(result.estimates);
  if (teams.empty()) return {};
  std::string html = R"(<div class="scroll"><table class="heat"><tr><th></th>)";
  for (std::size_t rank = 1; rank <= teams.size(); ++rank) html += fmt::format("<th>{}</th>", rank);
  for (const report::TeamForecast& team : teams) {
    html += "</tr>\n<tr><th>" + escape(team.team) + "</th>";
    for (const double chance : team.ranks) {
      // The square root keeps small chances visible.
      const double shade = std::sqrt(std::clamp(chance, 0.0, 1.0));
      html += fmt::format(R"(<td style="background:rgba(0,94,160,{:.2f}){}">{}</td>)", shade,
                          shade > 0.55 ? ";color:#fff" : "",
                          chance < 0.005 ? "" : fmt::format("{:.0f}", 100 * chance));
    }
  }
  return html + "</tr></table></div>\n";
}

}  // namespace shingle::exports
