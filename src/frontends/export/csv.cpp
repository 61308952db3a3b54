#include "frontends/export/csv.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/dates.hpp"

namespace shingle::exports {
namespace {

constexpr std::string_view first_headings = ".chain,.iteration,.draw";

std::string heading(std::string_view name) {
  // A spreadsheet would run a cell that starts like a formula, even after blanks.
  const auto first = std::ranges::find_if(name, [](unsigned char c) { return c > ' '; });
  const bool formula =
      first != name.end() && std::string_view("=+-@").find(*first) != std::string_view::npos;
  std::string cell = formula ? "\"'" : "\"";
  for (const char c : name) cell.append(c == '"' ? 2 : 1, c);
  return cell + '"';
}

}  // namespace

void write_draws_csv(const Draws& draws, const Layout& layout, const io::Sink& sink) {
  fmt::memory_buffer line;
  const auto out = fmt::appender(line);
  const auto end_line = [&] {
    line.push_back('\n');
    sink({line.data(), line.size()});
    line.clear();
  };
  fmt::format_to(out, "{}{}", first_headings, layout.weighted ? ",.log_weight" : "");
  for (const std::string& name : draws.names) fmt::format_to(out, ",{}", heading(name));
  end_line();
  for (std::size_t i = 0; i < layout.draws.size(); ++i) {
    fmt::format_to(out, "{},{},{}", i / layout.length() + 1, i % layout.length() + 1, i + 1);
    if (layout.weighted) fmt::format_to(out, ",{}", std::log(draws.weights[layout.draws[i]]));
    for (const double value : draws.row(layout.draws[i])) fmt::format_to(out, ",{}", value);
    end_line();
  }
}

bool is_own_csv(std::string_view start) {
  const std::string path = path_csv({});
  return start.starts_with(first_headings) || start.starts_with(path);
}

std::string path_csv(const models::HiddenPath& path) {
  std::string text = "date";
  for (const char* kind : {"filtered", "smoothed"})
    text += fmt::format(",{0}_mean,{0}_mcse,{0}_q025,{0}_q975", kind);
  for (const auto& [date, filtered, smoothed] : path.steps) {
    text += '\n' + io::iso(date);
    for (const auto& [mean, mcse, q025, q975] : {filtered, smoothed}) {
      text += fmt::format(",{:.6g},{},{:.6g},{:.6g}", mean,
                          std::isnan(mcse) ? "" : fmt::format("{:.3g}", mcse), q025, q975);
    }
  }
  return text + '\n';
}

}  // namespace shingle::exports
