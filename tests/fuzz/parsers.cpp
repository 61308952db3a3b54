// libFuzzer's entry for the parser that SHINGLE_PARSER names. Any text must give a sound value or
// an InputError.
#include <cstdlib>
#include <map>

#include "base/dates.hpp"
#include "base/numbers.hpp"
#include "base/text.hpp"
#include "cover/grid.hpp"
#include "engine/layouts/table.hpp"
#include "frontends/command/values.hpp"
#include "model/events.hpp"
#include "models/football/league.hpp"
#include "models/volatility/prices.hpp"

namespace {

using namespace shingle;

void require(bool condition) {
  if (!condition) std::abort();
}

template <class Work>
void or_refused(const Work& work) {
  try {
    work();
  } catch (const InputError& error) {
    require(*error.what() != 0);
  }
}

/// A form feed starts another file, which overlaps the first.
void tables(std::string_view text) {
  Inputs inputs;
  for (const std::string_view bytes : io::split(text, '\f')) {
    if (inputs.files.size() < 2)
      inputs.files.push_back({"file", std::string(bytes), {.overlaps = !inputs.files.empty()}});
  }
  for (const Table& table : inputs.tables()) {
    for (std::size_t column = 0; column < std::min<std::size_t>(table.headings().size(), 4);
         ++column) {
      or_refused([&] { require(table.numbers(column).size() == table.rows()); });
      or_refused([&] { require(table.dates(column).size() == table.rows()); });
    }
  }
  or_refused([&] {
    const Data data(inputs);
    require(data.starts_with(Data(inputs)) && data.numbers("y").size() == data.size());
  });
  or_refused([&] { require(!football::League(inputs).seasons().empty()); });
  const volatility::Prices prices(inputs);
  for (const double each : prices.returns()) require(std::isfinite(each));
  require(prices.leaps(prices.size()).size() <= prices.size());
}

void dates(std::string_view text) {
  const auto [day_first, month_first] = io::read_date(text);
  for (const auto date : {day_first, month_first})
    require(!date || io::read_iso_date(io::iso(*date)) == date);
  const auto [point, comma] = io::read_number(text);
  require(std::isfinite(point.value_or(0)) && std::isfinite(comma.value_or(0)));
  require(!io::is_missing(text) || !(point || comma || day_first || month_first));
  or_refused([&] { static_cast<void>(cli::read_from(text)); });
  static_cast<void>(cli::read_every(text));
}

void events(std::string_view text) {
  static const std::vector<std::string> known = {"a", "x[1]", "rank[Rock and Roll,1]", "or", "1e"};
  const auto place = [](std::string_view name) {
    return static_cast<std::size_t>(std::ranges::find(known, name) - known.begin());
  };
  const Names names{[&](std::string_view name) { return place(name) < known.size(); },
                    [&](std::string_view name) {
                      if (place(name) == known.size())
                        throw InputError("unknown" + io::suggest(name, known));
                      return VariableIndex{place(name)};
                    }};
  const Event event = read_event(text, names);
  std::vector<double> margins;
  event.add_margins([](VariableIndex v) { return static_cast<double>(v.place); }, margins);
  require(!margins.empty() && margins.size() == event.comparisons());
  const double happens = event.indicator(margins);
  require(happens == 0 || happens == 1);
  if (const auto threshold = event.threshold())
    require(threshold->passed_by(static_cast<double>(threshold->variable.place)) == (happens == 1));
}

/// Each line is one --cover.
void covers(std::string_view text) {
  const auto lines = io::split(text, '\n');
  const Cover given = cli::read_cover({lines.begin(), lines.end()});
  engine::validate(given);
  const cover::Grid grid(given.axes);
  require(!grid.name(grid.parts() - 1).empty());
  for (const Axis& axis : given.axes)
    or_refused([&] { cover::check_axis(axis, {0, infinity}, true, true); });
  for (const Axis& axis : given.axes) cover::check_axis(axis, {}, false, false);
  for (const double value : {-1e300, -1.0, 0.0, 2.5, 1e300}) {
    const auto members = grid.members(grid.cell(std::vector(given.axes.size(), value)));
    require(!members.empty());
    for (std::size_t a = 0; a < given.axes.size(); ++a)
      require(grid.interval(members.back(), a).contains(value));
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  static const auto parse = std::map<std::string, void (*)(std::string_view)>{
      {"tables", tables},
      {"dates", dates},
      {"events", events},
      {"covers", covers}}.at(std::getenv("SHINGLE_PARSER"));
  or_refused([&] { parse({reinterpret_cast<const char*>(bytes), size}); });
  return 0;
}
