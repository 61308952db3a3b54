#include "frontends/export/plot.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/dates.hpp"

namespace shingle::exports {
namespace {

// Okabe and Ito's palette, which colour-blind readers can tell apart.
constexpr std::array colours = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                "#e69f00", "#56b4e9", "#555555"};

const char* colour_of(std::size_t index) { return colours.at(index % colours.size()); }

Interval padded(Interval range, double share) {
  if (range.lower > range.upper) return {0, 1};
  const double span = range.upper - range.lower;
  const double pad = span > 1e-9 * std::abs(range.upper) && span > 1e-290
                         ? share * span
                         : std::max(0.5, std::abs(range.upper) / 10);
  return {range.lower - pad, range.upper + pad};
}

/// Round numbers, about `count` of them and at least `least_step` apart.
std::vector<double> ticks(Interval range, double count, double least_step) {
  const double rough = std::max((range.upper - range.lower) / count, least_step);
  const double power = std::pow(10, std::floor(std::log10(rough)));
  const double step = power * (rough > 5 * power   ? 10
                               : rough > 2 * power ? 5
                               : rough > power     ? 2
                                                   : 1);
  std::vector<double> values;
  for (int i = 0; i < 20; ++i) {
    const double value = (std::ceil(range.lower / step) + i) * step;
    if (value <= range.upper) values.push_back(value + 0.0);
  }
  return values;
}

/// The first days of months, or any days if the range is short.
std::vector<double> date_ticks(Interval range, double count) {
  if (range.upper - range.lower < 100) return ticks(range, count / 2, 1);
  const double rough = (range.upper - range.lower) / 30.4 / count;
  const int months = rough > 6   ? 12 * static_cast<int>(std::ceil(rough / 12))
                     : rough > 3 ? 6
                     : rough > 1 ? 3
                                 : 1;
  const std::chrono::year_month_day first(Date(std::chrono::days(static_cast<int>(range.lower))));
  std::vector<double> values;
  for (auto month = first.year() / 1;; month += std::chrono::months(months)) {
    const auto day = static_cast<double>(Date(month / 1).time_since_epoch().count());
    if (day > range.upper) return values;
    if (day >= range.lower) values.push_back(day);
  }
}

}  // namespace

std::string escape(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    safe += std::string_view("<>&\"'").find(c) == std::string_view::npos
                ? std::string(1, c)
                : fmt::format("&#{};", int{c});
  }
  return safe;
}

struct Plot::TransportMap {
  double width;
  double height;
  double left;
  double bottom;
  Interval x;
  Interval y;

  [[nodiscard]] double right() const { return width - 14; }
  [[nodiscard]] double across(double value) const {
    return std::lerp(left, right(), (value - x.lower) / (x.upper - x.lower));
  }
  [[nodiscard]] double up(double value) const {
    return std::lerp(bottom, 6.0, (value - y.lower) / (y.upper - y.lower));
  }
};

void Plot::extend(Point point) {
  x_ = {std::min(x_.lower, point.x), std::max(x_.upper, point.x)};
  y_ = {std::min(y_.lower, point.y), std::max(y_.upper, point.y)};
}

void Plot::add(Kind kind, Points points, std::size_t colour, std::string label) {
  std::erase_if(points, [](Point point) {
    return !(std::abs(point.x) < 1e300 && std::abs(point.y) < 1e300);
  });
  if (points.empty()) return;
  for (const Point point : points) extend(point);
  marks_.push_back({kind == Kind::line && points.size() == 1 ? Kind::dots : kind, std::move(points),
                    colour, std::move(label)});
}

void Plot::line(Points points, std::size_t colour, std::string label) {
  add(Kind::line, std::move(points), colour, std::move(label));
}
void Plot::faint_line(Points points, std::size_t colour) {
  add(Kind::faint, std::move(points), colour, {});
}
void Plot::dots(Points points, std::size_t colour) {
  add(Kind::dots, std::move(points), colour, {});
}
void Plot::level(double y, std::string label) {
  add(Kind::level, {{x_.lower, y}}, 0, std::move(label));
}

void Plot::area(Points upper, const Points& lower, std::size_t colour) {
  upper.insert(upper.end(), lower.rbegin(), lower.rend());
  add(Kind::area, std::move(upper), colour, {});
}

std::string Plot::axes(const TransportMap& frame) const {
  std::string svg =
      fmt::format(R"(<path class="axis" d="M{} {}H{}"/>)", frame.left, frame.bottom, frame.right());
  const double room = frame.width / 80;
  for (const double x :
       x_dates ? date_ticks(frame.x, room) : ticks(frame.x, room, x_whole ? 1 : 0)) {
    const std::size_t letters = frame.x.upper - frame.x.lower < 100 ? 10 : 7;
    const std::string label =
        x_dates ? io::iso(Date(std::chrono::days(static_cast<int>(x)))).substr(0, letters)
                : fmt::format("{:.6g}", x);
    svg += fmt::format(
        R"(<path class="axis" d="M{0:.1f} {1}v4"/><text x="{0:.1f}" y="{2}" text-anchor="middle">{3}</text>)",
        frame.across(x), frame.bottom, frame.bottom + 16, label);
  }
  for (const double y :
       y_ticks ? ticks(frame.y, frame.height / 36, y_powers ? 1 : 0) : std::vector<double>()) {
    svg += fmt::format(
        R"(<path class="grid" d="M{} {:.1f}H{}"/><text x="{}" y="{:.1f}" text-anchor="end">{:.5g}</text>)",
        frame.left, frame.up(y), frame.right(), frame.left - 5, frame.up(y) + 4,
        y_powers ? std::pow(10, y) : y);
  }
  if (x_title.empty()) return svg;
  return svg + fmt::format(R"(<text x="{}" y="{}" text-anchor="middle">{}</text>)",
                           (frame.left + frame.right()) / 2, frame.height - 3, escape(x_title));
}

std::string Plot::draw(const Mark& mark, const TransportMap& frame) {
  if (mark.kind == Kind::level) {
    const double y = frame.up(mark.points[0].y);
    return fmt::format(
        R"(<path class="level" d="M{} {:.1f}H{}"/><text class="tag" x="{}" y="{:.1f}" text-anchor="end">{}</text>)",
        frame.left, y, frame.right(), frame.right(), y + 4, escape(mark.label));
  }
  std::string path;
  for (const Point point : mark.points) {
    const bool dot = mark.kind == Kind::dots;
    path += fmt::format("{}{:.1f} {:.1f}{}", dot || path.empty() ? 'M' : 'L', frame.across(point.x),
                        frame.up(point.y), dot ? "h0" : "");
  }
  constexpr std::array classes = {"line", "faint", "area", "dots"};
  return fmt::format(R"(<path class="{}" color="{}" d="{}"/>)",
                     classes.at(static_cast<std::size_t>(mark.kind)), colour_of(mark.colour), path);
}

std::string Plot::html() const {
  constexpr std::array<Point, 3> sizes = {{{300, 150}, {460, 220}, {940, 300}}};
  const Point size = sizes.at(static_cast<std::size_t>(size_));
  Interval y = padded(y_, 0.06);
  if (y_.lower == 0 && !y_powers) y.lower = 0;
  const TransportMap frame{size.x,
                           size.y,
                           y_ticks ? 52.0 : 14.0,
                           size.y - (x_title.empty() ? 22 : 36),
                           padded(x_, x_whole ? 0.02 : 0),
                           y};
  std::string svg = axes(frame);
  std::string legend;
  for (const Mark& mark : marks_) {
    svg += draw(mark, frame);
    if (mark.kind == Kind::level || mark.label.empty()) continue;
    legend += fmt::format(R"( <span class="key"><i style="background:{}"></i>{}</span>)",
                          colour_of(mark.colour), escape(mark.label));
  }
  return fmt::format(
      R"(<figure><figcaption>{0}{1}</figcaption><svg viewBox="0 0 {2} {3}" role="img" aria-label="{0}">{4}</svg></figure>)"
      "\n",
      escape(title_), legend, size.x, size.y, svg);
}

}  // namespace shingle::exports
