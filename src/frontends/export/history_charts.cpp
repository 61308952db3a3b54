// Charts of a rolling run over its targets.
#include <algorithm>
#include <map>

#include "frontends/export/charts.hpp"
#include "io/summary/figures.hpp"
#include "io/summary/forecast.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::exports {
namespace {

using engine::Record;

constexpr std::size_t most_contenders = 6;
constexpr std::size_t most_dotted = 40;

/// A chart against the date, or against the number of observations if a target has no date.
class Timeline : public Plot {
 public:
  Timeline(std::string title, Size size, History history)
      : Plot(std::move(title), size), history_(history) {
    x_dates =
        std::ranges::all_of(history, [](const Record& record) { return record.date.has_value(); });
    // Stan's data count as one observation, however they grow.
    by_batch_ = std::ranges::adjacent_find(history, std::greater_equal(), [](const Record& record) {
                  return record.result.counters.observations;
                }) != history.end();
    if (!x_dates) x_title = by_batch_ ? "batches" : "observations";
  }

  template <class Value>
  [[nodiscard]] Points of(Value value) const {
    Points points;
    for (const Record& record : history_) {
      const auto x = x_dates     ? record.date.value_or(Date()).time_since_epoch().count()
                     : by_batch_ ? record.result.counters.batches
                                 : record.result.counters.observations;
      points.push_back({real(x), value(record)});
    }
    return points;
  }

 private:
  History history_;
  bool by_batch_;
};

/// The estimate's mean plus so many errors; NaN if this target has no such estimate.
auto estimate_of(std::string name, double errors = 0) {
  return [name = std::move(name), errors](const Record& record) {
    const auto& estimates = record.result.estimates;
    const auto found = std::ranges::find(estimates, name, &Estimate::name);
    return found == estimates.end()
               ? unknown
               : found->mean.value_or(unknown) + errors * found->mcse.value_or(0);
  };
}

}  // namespace

std::string title_race(History history) {
  std::map<std::string, double> total_chances;
  for (const Record& record : history) {
    for (const auto& team : report::forecast_of(record.result.estimates))
      total_chances[team.team] += team.top(1);
  }
  if (history.size() < 2 || total_chances.empty()) return {};
  std::vector<std::pair<std::string, double>> teams(total_chances.begin(), total_chances.end());
  std::ranges::stable_sort(teams, std::greater(), &std::pair<std::string, double>::second);
  Timeline plot("Chance of the title in the season being forecast", Plot::Size::wide, history);
  for (std::size_t i = 0; i < std::min(most_contenders, teams.size()); ++i) {
    plot.line(plot.of(estimate_of("rank[" + teams[i].first + ",1]")), i, teams[i].first);
  }
  plot.include_zero();
  return plot.html();
}

std::string estimates_over_time(History history) {
  if (history.size() < 2) return {};
  std::vector<std::string> names;
  for (const Estimate& estimate : history.back().result.estimates) names.push_back(estimate.name);
  std::ranges::stable_partition(names, report::is_event);
  names.resize(std::min(names.size(), most_charted));
  std::string html;
  for (const std::string& name : names) {
    Timeline plot(name, Plot::Size::small, history);
    plot.area(plot.of(estimate_of(name, 2)), plot.of(estimate_of(name, -2)), 0);
    plot.line(plot.of(estimate_of(name)), 0);
    html += plot.html();
  }
  return html;
}

std::string predictive_charts(History history) {
  if (std::ranges::none_of(history,
                           [](const Record& r) { return r.result.log_predictive.has_value(); }))
    return {};
  const auto chart = [&](const char* title, auto figure) {
    const auto with = [&](double errors) {
      return [=](const Record& record) {
        const auto& found = record.result.*figure;
        return found ? found->mean + errors * found->mcse : unknown;
      };
    };
    Timeline plot(title, Plot::Size::half, history);
    plot.area(plot.of(with(2)), plot.of(with(-2)), 0);
    plot.line(plot.of(with(0)), 0);
    if (history.size() <= most_dotted) plot.dots(plot.of(with(0)), 0);
    return plot.html();
  };
  return chart("Of each batch", &Result::log_predictive) +
         chart("Running sum", &Result::log_predictive_sum);
}

std::string path_charts(const models::HiddenPath& path) {
  using Step = models::HiddenPath::Step;
  std::string html;
  for (const auto& [kind, band] :
       {std::pair{"Filtered ", &Step::filtered}, {"Smoothed ", &Step::smoothed}}) {
    const auto of = [&, which = band](double models::Band::*figure) {
      Points points;
      for (const Step& step : path.steps)
        points.push_back({real(step.date.time_since_epoch().count()), step.*which.*figure});
      return points;
    };
    Plot plot(kind + path.name, Plot::Size::wide);
    plot.x_dates = true;
    plot.area(of(&models::Band::q975), of(&models::Band::q025), 0);
    plot.line(of(&models::Band::mean), 0);
    if (!path.steps.empty()) html += plot.html();
  }
  return html;
}

std::vector<double> survival(History history) {
  std::vector<double> at_risk(history.size());
  std::vector<double> deleted(history.size());
  for (std::size_t i = 1; i < history.size(); ++i) {
    for (const auto& [born, count] : history[i - 1].ages) {
      const auto age = static_cast<std::size_t>(history[i].result.counters.batches - born);
      if (age >= at_risk.size()) continue;
      const auto left = history[i].ages.find(born);
      at_risk[age] += real(count);
      deleted[age] +=
          std::max(0.0, real(count - (left == history[i].ages.end() ? 0 : left->second)));
    }
  }
  std::vector<double> shares{1};
  for (std::size_t age = 1; age < at_risk.size() && at_risk[age] > 0; ++age)
    shares.push_back(shares.back() * (1 - deleted[age] / at_risk[age]));
  return shares;
}

std::string control_charts(History history, const Control& control) {
  if (history.size() < 2) return {};
  Timeline accuracy("Largest error over its bound; dots mark new sampling", Plot::Size::half,
                    history);
  accuracy.line(accuracy.of([](const Record& r) { return r.ratio; }), 0);
  accuracy.dots(accuracy.of([](const Record& r) { return r.resumed ? r.ratio : unknown; }), 1);
  accuracy.level(1, "resume");
  accuracy.level(control.pause_share, "pause");

  Timeline quality("Quality: effective size over capacity", Plot::Size::half, history);
  quality.line(quality.of([](const Record& r) {
    return r.ess / real(std::max(r.capacity, r.result.counters.samples));
  }),
               0);
  quality.level(control.gamma1, "shrink");
  quality.level(control.gamma2, "grow");

  Timeline size("Database", Plot::Size::half, history);
  size.line(size.of([](const Record& r) { return real(r.result.counters.samples); }), 0, "samples");
  size.line(size.of([](const Record& r) { return r.ess; }), 2, "effective size");

  Plot lifetimes("Share of samples still held (Kaplan-Meier)", Plot::Size::half);
  Points steps;
  for (double age = 0; const double share : survival(history)) {
    steps.insert(steps.end(), {{age, share}, {age + 1, share}});
    ++age;
  }
  lifetimes.line(std::move(steps), 0);
  lifetimes.x_title = "batches since they were drawn";
  lifetimes.x_whole = true;

  std::string html;
  for (Plot* plot : std::initializer_list<Plot*>{&accuracy, &quality, &size, &lifetimes}) {
    plot->include_zero();
    html += plot->html();
  }
  return html;
}

}  // namespace shingle::exports
