// Charts of the rare events: how likely, and where.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "frontends/export/charts.hpp"
#include "io/summary/figures.hpp"
#include "math/stats/weights.hpp"

namespace shingle::exports {
namespace {

constexpr std::size_t usual_dots = 300;
constexpr std::size_t most_marked_pieces = 6;

std::string exceedance_curve(const RareEvent& event) {
  Points middle;
  Points upper;
  Points lower;
  for (const auto& [threshold, probability, mcse] : event.curve) {
    middle.push_back({threshold, std::log10(probability)});
    upper.push_back({threshold, std::log10(probability + 2 * mcse)});
    lower.push_back({threshold, std::log10(probability - 2 * mcse)});
  }
  Plot plot(event.name + " at other thresholds", Plot::Size::half);
  plot.y_powers = true;
  plot.x_title = event.along.empty() ? "slack in each comparison, in interquartile ranges"
                                     : "threshold of " + event.along;
  plot.area(std::move(upper), lower, 0);
  plot.line(std::move(middle), 0);
  return plot.html();
}

/// Among the usual draws, in the two variables that tell the pieces best.
std::string map_of_pieces(const RareEvent& event, const Result& result) {
  std::vector<Piece> pieces = event.pieces;
  for (Piece& piece : pieces) {
    if (piece.typical.size() > 2) piece.typical.erase(event.along);
  }
  const std::vector<std::size_t> axes = report::telling_variables(result, pieces, 2);
  if (axes.size() < 2 || result.draws.size() == 0) return {};
  const std::string& across = result.estimates[axes[0]].name;
  const std::string& up = result.estimates[axes[1]].name;
  Plot plot(fmt::format("{} in the pieces of {}", up, event.name), Plot::Size::half);
  plot.x_title = across + ", with plain draws in the first colour";
  Points usual;
  for (const std::size_t i : stats::resample(result.draws.weights, usual_dots))
    usual.push_back({result.draws.row(i)[axes[0]], result.draws.row(i)[axes[1]]});
  plot.dots(std::move(usual), 0);
  const Point middle{result.estimates[axes[0]].mean.value_or(0),
                     result.estimates[axes[1]].mean.value_or(0)};
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    const auto& typical = pieces[k].typical;
    if (!typical.contains(across) || !typical.contains(up)) continue;
    const Point at{typical.at(across), typical.at(up)};
    const std::size_t colour = 1 + std::min(k, most_marked_pieces - 1);
    plot.line(
        {middle, at}, colour,
        k < most_marked_pieces ? fmt::format("#{}: {:.0f}%", k + 1, 100 * pieces[k].share) : "");
    plot.dots({at}, colour);
  }
  return plot.html();
}

}  // namespace

std::string rare_event_charts(const Result& result) {
  std::string html;
  for (const RareEvent& event : result.rare_events) {
    if (!event.curve.empty()) html += exceedance_curve(event);
    if (!event.pieces.empty()) html += map_of_pieces(event, result);
  }
  return html;
}

}  // namespace shingle::exports
