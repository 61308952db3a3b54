#include "frontends/export/page.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "frontends/export/charts.hpp"
#include "io/summary/figures.hpp"
#include "io/summary/summary.hpp"

namespace shingle::exports {
namespace {

constexpr std::size_t rows_in_view = 24;
constexpr std::size_t most_rows = 2000;

constexpr const char* style = R"(
body{font:15px/1.5 system-ui,sans-serif;color:#1d2329;background:#fff;max-width:960px;margin:2rem auto;padding:0 1rem}
h1{font-size:1.7rem;margin:0 0 .6rem;overflow-wrap:anywhere}
h2{font-size:1.15rem;margin:2.2rem 0 .2rem;padding-top:.9rem;border-top:1px solid #dde2e7}
p{margin:.2rem 0 .7rem}.note{color:#59636e}
.verdict,.warning{padding:.55rem .9rem;border-left:5px solid #b7791f;background:#fdf6e7;overflow-wrap:anywhere}
.verdict{font-weight:600}.met{border-color:#00875f;background:#e9f7f1}.unreliable{border-color:#c0392b;background:#fdecea}
.scroll{overflow-x:auto}summary{cursor:pointer;color:#0072b2;margin:.5rem 0}
table{border-collapse:collapse;width:100%;font-variant-numeric:tabular-nums}
th,td{padding:.2rem .6rem;text-align:right;white-space:nowrap;border-bottom:1px solid #edf0f3}
th:first-child,td:first-child{text-align:left}th{font-weight:600;color:#59636e}
.heat{font-size:12px}.heat td,.heat th{padding:.2rem 0;text-align:center;min-width:1.7rem;border:1px solid #fff}
.heat th:first-child{text-align:left;width:1%;padding-right:.8rem;font-size:13px}
.thirds,.halves{display:grid;margin-top:1rem;gap:.8rem 1.2rem;grid-template-columns:repeat(auto-fill,minmax(280px,1fr))}
.halves{grid-template-columns:repeat(auto-fill,minmax(min(420px,100%),1fr))}
figure{margin:0;break-inside:avoid}figcaption{font-size:13px;font-weight:600;overflow-wrap:anywhere}
.key{font-weight:400;margin-left:.7rem;white-space:nowrap}.key i{display:inline-block;width:14px;height:3px;margin:0 4px 3px 0}
svg{width:100%;display:block;overflow:visible}text{font-size:11px;fill:#59636e}path{fill:none}
.axis{stroke:#8a949e}.grid{stroke:#edf0f3}.level{stroke:#59636e;stroke-dasharray:4 3}
.tag{stroke:#fff;stroke-width:5;paint-order:stroke}.area{fill:currentColor;opacity:.2}
.line,.faint,.dots{stroke:currentColor;stroke-width:1.6;stroke-linejoin:round;stroke-linecap:round}
.faint{stroke-width:.7;opacity:.75}.dots{stroke-width:5.5}
)";

std::string rows_html(const std::vector<std::string>& headings,
                      std::span<const std::vector<std::string>> rows) {
  std::string html = R"(<div class="scroll"><table><tr>)";
  for (const std::string& heading : headings) html += "<th>" + escape(heading) + "</th>";
  for (const auto& row : rows) {
    html += "</tr>\n<tr>";
    for (const std::string& cell : row) html += "<td>" + escape(cell) + "</td>";
  }
  return html + "</tr></table></div>\n";
}

std::string table(const report::Cells& cells) {
  const auto rows = std::span(cells).subspan(1);
  if (rows.empty()) return {};
  if (rows.size() <= rows_in_view + 6) return rows_html(cells[0], rows);
  return fmt::format("{}<details><summary>{} more rows</summary>{}</details>\n",
                     rows_html(cells[0], rows.first(rows_in_view)), rows.size() - rows_in_view,
                     rows_html(cells[0], rows.subspan(rows_in_view)));
}

std::string grid(const char* kind, const std::string& figures) {
  return figures.empty() ? "" : fmt::format("<div class=\"{}\">\n{}</div>\n", kind, figures);
}

std::string section(const char* title, const std::string& note, const std::string& body) {
  if (body.empty()) return {};
  return fmt::format("<h2>{}</h2>\n<p class=\"note\">{}</p>\n{}", title, note, body);
}

}  // namespace

std::string result_html(const Result& result) {
  std::string html = "<p><b>" + escape(report::verdict(result.status)) + "</b></p>\n";
  for (const std::string& warning : result.warnings)
    html += "<p>Warning: " + escape(warning) + "</p>\n";
  html += "<p>" + escape(fmt::to_string(fmt::join(report::effort(result), ". "))) + ".</p>\n";
  return html + table(report::part_cells(result, most_rows)) +
         table(report::estimate_cells(result, most_rows)) +
         table(report::piece_cells(result, most_rows)) + table(report::forecast_cells(result));
}

std::string report_page(const StoredRun& run) {
  const Result& result = run.result;
  const std::string model = escape(std::filesystem::path(result.model).filename().string());
  std::string html = fmt::format(
      "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
      "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n"
      "<title>{0}: shingle report</title>\n<style>{1}</style>\n<h1>{0}</h1>\n"
      "<p class=\"verdict {2}\">{3}</p>\n",
      model, style, report::name_of(result.status), escape(report::verdict(result.status)));
  for (const std::string& warning : result.warnings)
    html += "<p class=\"warning\">" + escape(warning) + "</p>\n";
  html += fmt::format("<p class=\"note\">{}.</p>\n",
                      escape(fmt::to_string(fmt::join(report::effort(result), ". "))));

  const std::string some = result.draws.names.size() > most_charted
                               ? fmt::format(" The first {} variables are shown.", most_charted)
                               : "";
  html += section("Estimates",
                  "MC error is the Monte Carlo standard error of the mean. SD and the quantiles "
                  "describe the posterior.",
                  table(report::estimate_cells(result, most_rows)));
  html += section(
      "Rare events",
      "The separate pieces of each event, and its probability at other thresholds with "
      "a band of twice the Monte Carlo error.",
      table(report::piece_cells(result, most_rows)) + grid("halves", rare_event_charts(result)));
  html += section("Forecast", "Chances for the end of the season.",
                  table(report::forecast_cells(result)));
  html += section("Final ranks", "The chance of each rank, in per cent.", rank_heat_map(result));
  html += section("Title race",
                  "After each batch of results. The lines jump where a new season begins.",
                  title_race(run.history));
  html +=
      section("Parts", "Parts overlap, so their masses can add up to more than 1.",
              table(report::part_cells(result, most_rows)) + grid("halves", cover_charts(result)));
  html += section("Hidden path",
                  "Its mean and central 95%, given the data up to each day, and given them all.",
                  path_charts(run.path));
  html += section("Marginals", "Weighted histograms of the central 99.8%." + some,
                  grid("thirds", marginals(result)));
  html += section("Traces",
                  "A few chains, oldest sample first and without their weights. Chains of "
                  "different parts, and samples drawn for earlier data, follow different laws.",
                  grid("thirds", traces(result)));
  html +=
      section("Estimates over time", "Posterior means, with a band of twice the Monte Carlo error.",
              grid("thirds", estimates_over_time(run.history)));
  html += section("Log predictive density",
                  "How well the data before each batch foretold it, with a band of twice the Monte "
                  "Carlo error. Of two models on the same batches, the higher sum predicts better.",
                  grid("halves", predictive_charts(run.history)));
  html += section("Control", "How the database stood once each batch had met the bound.",
                  grid("halves", control_charts(run.history, run.control)));
  return html + "</html>\n";
}

}  // namespace shingle::exports
