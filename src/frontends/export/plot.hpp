// Small charts as inline SVG, so that the report needs no script and no network.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <shingle/types.hpp>

namespace shingle::exports {

[[nodiscard]] std::string escape(std::string_view text);

struct Point {
  double x;
  double y;
};

using Points = std::vector<Point>;

/// Marks are gathered first, since the axes must hold them all. Points that are not finite are
/// skipped.
class Plot {
 public:
  enum class Size { small, half, wide };

  Plot(std::string title, Size size) : title_(std::move(title)), size_(size) {}

  /// Colours are numbered from 0. A line with a label gets an entry in the legend.
  void line(Points points, std::size_t colour, std::string label = {});
  void faint_line(Points points, std::size_t colour);
  void area(Points upper, const Points& lower, std::size_t colour);
  void dots(Points points, std::size_t colour);
  /// A dashed level across the chart.
  void level(double y, std::string label);
  void include_zero() { extend({marks_.empty() ? 0 : x_.lower, 0}); }

  std::string x_title;
  /// If set, x counts days since 1970.
  bool x_dates = false;
  bool x_whole = false;
  /// If set, y is a logarithm to the base 10.
  bool y_powers = false;
  bool y_ticks = true;

  [[nodiscard]] std::string html() const;

 private:
  enum class Kind { line, faint, area, dots, level };

  struct Mark {
    Kind kind;
    Points points;
    std::size_t colour;
    std::string label;
  };

  struct TransportMap;

  void add(Kind kind, Points points, std::size_t colour, std::string label);
  void extend(Point point);
  [[nodiscard]] std::string axes(const TransportMap& frame) const;
  [[nodiscard]] static std::string draw(const Mark& mark, const TransportMap& frame);

  std::string title_;
  Size size_;
  std::vector<Mark> marks_;
  Interval x_{infinity, -infinity};
  Interval y_{infinity, -infinity};
};

}  // namespace shingle::exports
