#include "model/replay.hpp"

#include <algorithm>
#include <ranges>

namespace shingle {
namespace {

Date date_of(const detail::Source& source, std::size_t observation) {
  const auto date = source.date(observation);
  if (!date) {
    throw InputError(
        "these data have no dates, so --from and --every take numbers of observations");
  }
  return *date;
}

std::size_t count_before(const detail::Source& source, Date limit) {
  const auto all = std::views::iota(std::size_t{0}, source.observations());
  const auto later =
      std::ranges::partition_point(all, [&](std::size_t i) { return date_of(source, i) < limit; });
  return static_cast<std::size_t>(later - all.begin());
}

}  // namespace

std::size_t first_revealed(const detail::Source& source, const std::optional<Replay>& replay) {
  if (!replay) return source.observations();
  if (source.observations() == 0) throw InputError("--from: there are no observations to replay");
  if (std::holds_alternative<std::chrono::days>(replay->every)) date_of(source, 0);
  if (const Date* date = std::get_if<Date>(&replay->from)) return count_before(source, *date);
  return std::min(std::get<std::size_t>(replay->from), source.observations());
}

std::size_t next_revealed(const detail::Source& source, const std::optional<Replay>& replay,
                          std::size_t revealed) {
  const std::size_t total = source.observations();
  if (!replay || revealed >= total) return total;
  if (const auto* count = std::get_if<std::size_t>(&replay->every)) {
    return revealed + std::min(*count, total - revealed);
  }
  // Windows are counted from the date of --from, or else from the first observation held back.
  const auto every = std::get<std::chrono::days>(replay->every);
  const Date* from = std::get_if<Date>(&replay->from);
  const Date next = date_of(source, revealed);
  const Date origin =
      from != nullptr ? *from
                      : date_of(source, std::min(std::get<std::size_t>(replay->from), revealed));
  return count_before(source, origin + (std::max(next, origin) - origin) / every * every + every);
}

}  // namespace shingle
