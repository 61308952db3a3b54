#include "models/volatility/prices.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/dates.hpp"
#include "base/text.hpp"

namespace shingle::volatility {
namespace {

// A narrower prior is lost in the filter's single precision.
constexpr double narrowest_prior = 1e-6;
// The likelihood of k zeros in a row grows as exp(sigma^2 k^3 / 24). Past this many, that makes a
// far mode which outweighs all the other prices, and which chains may never find.
constexpr std::size_t most_zeros_in_a_row = 3;

struct Quote {
  Date date;
  double price;
  const Table* table;
  std::size_t row;
};

Interval range_in(const Config& config, std::string_view key, Interval usual) {
  if (!config.has(key)) return usual;
  const auto ends = config.numbers(key);
  if (ends.size() != 2 || ends[0] < -1 || ends[1] - ends[0] < narrowest_prior || ends[1] > 1)
    throw config.error(key, "must be [LO, HI] within [-1, 1], and at least 1e-6 wide");
  return {ends[0], ends[1]};
}

double positive_in(const Config& config, std::string_view key, double usual) {
  const double value = config.number(key, usual);
  if (value < narrowest_prior) throw config.error(key, "must be at least 1e-6");
  return value;
}

/// The other column of two, which is named for its series. Some names say that it is no price.
std::optional<std::size_t> lone_series(const Table& table, std::size_t date) {
  if (table.headings().size() != 2) return {};
  const std::string name = io::fold(table.headings()[1 - date]);
  for (const std::string_view word : {"volume", "return", "change", "dividend", "split"}) {
    if (name.find(word) != std::string::npos) return {};
  }
  return 1 - date;
}

/// Leaves the table with the rows before `until`.
std::string read_quotes(Table& table, std::optional<Date> until, std::vector<Quote>& quotes) {
  const std::size_t date = table.column(
      "date", {"Date", "Datetime", "Timestamp", "Day", "Datum", "Time", "observation_date",
               "TIME_PERIOD", "Trade Date", "Open Time", "Unix", "Index"});
  std::optional<std::size_t> found =
      table.find("price", {"Adj Close", "Adjusted Close", "Adjusted", "Close", "Close/Last", "Last",
                           "Closing Price", "Close Price"});
  if (!found) found = lone_series(table, date);
  const std::size_t price = found ? *found : table.column("price");
  auto dates = table.dates(date);
  if (until) {
    std::vector<std::size_t> counted;
    for (std::size_t row = 0; row < dates.size(); ++row) {
      if (dates[row] < until) counted.push_back(row);
    }
    table = table.only(std::move(counted));
    std::erase_if(dates, [&](auto day) { return day >= until; });
  }
  const auto prices = table.numbers(price);
  std::size_t skipped = 0;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const auto day = dates[row];
    const auto value = prices[row];
    if (!value) {
      ++skipped;
      continue;
    }
    if (*value <= 0)
      throw table.error(
          row, fmt::format("the price {} is not above 0", io::quote(table.text(row, price))));
    if (!day) throw table.error(row, "the date is missing");
    quotes.push_back({*day, *value, &table, row});
  }
  return fmt::format("{}: {} prices{}; columns {}, {}", table.path(), table.rows() - skipped,
                     skipped > 0 ? fmt::format(", {} rows with no price skipped", skipped) : "",
                     table.headings()[date], table.headings()[price]);
}

}  // namespace

Priors::Priors(const Config& config)
    : phi(range_in(config, "phi_range", {0, 1})),
      rho(range_in(config, "rho_range", {-1, 1})),
      sigma_scale(positive_in(config, "sigma_scale", 1)),
      sigma_max(positive_in(config, "sigma_max", 3)),
      beta_median(positive_in(config, "beta_median", 0.01)),
      log_beta_sd(positive_in(config, "log_beta_sd", 2)) {
  config.allow_only(
      {"phi_range", "rho_range", "sigma_scale", "sigma_max", "beta_median", "log_beta_sd"});
}

Prices::Prices(const Inputs& inputs) : priors_(inputs.config()) {
  if (inputs.files.empty())
    throw InputError("volatility needs dated prices: pass --data FILE..., or --example");
  std::vector<Table> tables = inputs.tables();
  std::vector<Quote> quotes;
  for (Table& table : tables) {
    std::ranges::move(table.remarks(), std::back_inserter(remarks_));
    remarks_.push_back(read_quotes(table, inputs.until, quotes));
  }
  std::ranges::stable_sort(quotes, {}, &Quote::date);
  for (std::size_t i = 1; i < quotes.size(); ++i) {
    const Quote& before = quotes[i - 1];
    const Quote& now = quotes[i];
    if (now.date != before.date) {
      returns_.push_back(std::log(now.price) - std::log(before.price));
      dates_.push_back(now.date);
    } else if (now.price != before.price) {
      throw now.table->error(
          now.row,
          fmt::format("{} has another price at {}:{}; give one price a day", io::iso(now.date),
                      before.table->path(), before.table->line(before.row)));
    }
  }
  if (returns_.empty())
    throw InputError(inputs.files[0].path + ": it takes prices of two days to make a return");
  const std::size_t prices = size() + 1;
  leave_out_halts();
  if (std::ranges::all_of(returns_, is_still))
    throw InputError(inputs.files[0].path + ": the price never changes");
  remarks_.push_back(fmt::format("{} returns from {} prices, {} ({}) to {} ({})", size(), prices,
                                 io::iso(quotes.front().date), quotes.front().price,
                                 io::iso(quotes.back().date), quotes.back().price));
}

std::size_t Prices::lost_since(const Prices& earlier) const {
  // Each dividend rescales the adjusted prices, which leaves their returns but for rounding.
  constexpr double rounding = 2e-3;
  std::size_t lost = 0;
  for (std::size_t i = 0; i < earlier.size(); ++i) {
    const auto at = static_cast<std::size_t>(std::ranges::lower_bound(dates_, earlier.dates_[i]) -
                                             dates_.begin());
    const bool kept = at < size() && dates_[at] == earlier.dates_[i] &&
                      std::abs(returns_[at] - earlier.returns_[i]) < rounding;
    // A day on which the price stood still may since have become part of a halt.
    lost += kept || is_still(earlier.returns_[i]) ? 0 : 1;
  }
  return lost;
}

std::vector<Leap> Prices::leaps(std::size_t revealed) const {
  // A split of 3 for 2 is the smallest that is common. Few days of trading move a price so far.
  constexpr double least_leap = 0.35;
  constexpr double times_usual = 10;
  std::vector<double> sizes;
  for (const double each : returns().first(revealed)) sizes.push_back(std::abs(each));
  if (sizes.empty()) return {};
  const auto middle = sizes.begin() + (std::ssize(sizes) - 1) / 2;
  std::ranges::nth_element(sizes, middle);
  std::vector<Leap> found;
  for (std::size_t i = 0; i < revealed; ++i) {
    if (std::abs(returns_[i]) > std::max(least_leap, times_usual * *middle))
      found.push_back({dates_[i], std::exp(returns_[i])});
  }
  return found;
}

void Prices::leave_out_halts() {
  std::vector<double> returns;
  std::vector<Date> dates;
  for (std::size_t first = 0, end = 0; first < size(); first = end) {
    for (end = first + 1; end < size() && is_still(returns_[first]) && is_still(returns_[end]);)
      ++end;
    if (end - first > most_zeros_in_a_row) {
      halts_.push_back({dates_[first], dates_[end - 1]});
      continue;
    }
    for (std::size_t i = first; i < end; ++i) {
      returns.push_back(returns_[i]);
      dates.push_back(dates_[i]);
    }
  }
  returns_ = std::move(returns);
  dates_ = std::move(dates);
}

}  // namespace shingle::volatility
