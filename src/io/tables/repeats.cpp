#include "io/tables/repeats.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <ranges>

#include "base/numbers.hpp"
#include "base/text.hpp"
#include "io/tables/row_keys.hpp"
#include "io/tables/row_lists.hpp"

namespace shingle::io {
namespace {

// Among many small files of few values, one may well begin like another for fewer rows.
constexpr std::size_t telling_beginning = 20;
// A sorted file begins like any other, so one of so many rows must have more runs of equal ones.
constexpr std::size_t many_sorted = 10;
constexpr std::size_t runs_if_sorted = 2;
// Downloads that overlap agree on all the times that they share, but perhaps the first and last.
constexpr std::size_t partial_times = 2;

enum class Equal { by_chance, in_doubt, as_repeats };

bool names_id(std::string_view heading) {
  if (!fold(heading).ends_with("id")) return false;
  const std::size_t at = heading.find_last_of("iI");
  return at == 0 || std::isalpha(static_cast<unsigned char>(heading[at - 1])) == 0 ||
         (heading[at] == 'I' && std::islower(static_cast<unsigned char>(heading[at - 1])) != 0);
}

enum class TimeForm { number, clock, other };

/// By the column's first value, if it has one.
std::optional<TimeForm> form_of_times(const Table& table, std::size_t column) {
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (is_missing(table.text(row, column))) continue;
    const std::string time = RowKeys(table).value(row, column);
    if (to_number(time)) return TimeForm::number;
    return time.find(':') == std::string::npos ? TimeForm::other : TimeForm::clock;
  }
  return {};
}

/// A column that may identify rows. An id must be unique, but many rows may share a time.
struct Key {
  std::array<std::size_t, 2> columns;
  bool is_time;
};

std::vector<Key> keys_of(const Table& earlier, const Table& later) {
  static const std::set<std::string> times = {"date", "datetime", "timestamp", "time", "t",
                                              "day",  "week",     "month",     "year"};
  const auto plays = [&](const char* role, std::size_t column) {
    try {
      return later.find(role) == column;
    } catch (const InputError&) {
      return false;  // a model that needs the column reports it
    }
  };
  std::vector<Key> keys;
  for (std::size_t c = 0; const std::string& heading : later.headings()) {
    const std::size_t column = c++;
    const auto twin = std::ranges::find(earlier.headings(), fold(heading), fold);
    const bool is_time = times.contains(fold(heading)) || plays("date", column);
    if (twin != earlier.headings().end() && (is_time || names_id(heading) || plays("id", column)))
      keys.push_back(
          {{static_cast<std::size_t>(twin - earlier.headings().begin()), column}, is_time});
  }
  return keys;
}

/// An earlier file's rows and a later one's.
class Pair {
 public:
  Pair(const Table& earlier, const Table& later)
      : tables_{earlier, later}, keys_(keys_of(earlier, later)) {}

  [[nodiscard]] bool has_key() const { return !keys_.empty(); }

  [[nodiscard]] std::optional<std::size_t> unlike_times() const {
    for (const auto& [columns, is_time] : keys_) {
      if (!is_time) continue;
      const auto earlier = form_of_times(tables_[0], columns[0]);
      const auto later = form_of_times(tables_[1], columns[1]);
      if (earlier && later && earlier != later) return columns[1];
    }
    return {};
  }

  /// Cheaply, for the many files that cover other times.
  [[nodiscard]] bool may_share_rows() const {
    return std::ranges::all_of(keys_, [&](const Key& key) {
      return std::ranges::any_of(groups(key),
                                 [](const auto& group) { return is_shared(group.second); });
    });
  }

  [[nodiscard]] bool later_begins_with_earlier() {
    return tables_[0].rows() <= tables_[1].rows() && may_share_rows() &&
           std::ranges::equal(ids()[0], std::span(ids()[1]).first(tables_[0].rows()));
  }

  [[nodiscard]] bool earlier_is_sorted() {
    return tables_[0].rows() >= many_sorted && runs_in(ids()[0]).size() <= runs_if_sorted;
  }

  /// The later file's rows that have an id of the earlier one's, but other values.
  [[nodiscard]] std::vector<std::size_t> clashes() {
    std::vector<std::size_t> rows;
    for (const Key& key : keys_) {
      const auto by_id = key.is_time ? std::map<std::string, Group>() : groups(key);
      if (!rows.empty() || !std::ranges::all_of(by_id | std::views::values, is_single)) continue;
      for (const auto& [id, group] : by_id) {
        if (is_shared(group) && ids()[0][group[0][0]] != ids()[1][group[1][0]])
          rows.push_back(group[1][0]);
      }
    }
    std::ranges::sort(rows);
    return rows;
  }

  /// Of the later file, each matched with a row of its own in the earlier.
  [[nodiscard]] std::vector<std::size_t> equal_rows() {
    std::map<std::uint64_t, std::size_t> unmatched;
    for (const std::uint64_t id : ids()[0]) ++unmatched[id];
    std::vector<std::size_t> rows;
    for (std::size_t row = 0; row < ids()[1].size(); ++row) {
      const auto found = unmatched.find(ids()[1][row]);
      if (found == unmatched.end() || found->second == 0) continue;
      --found->second;
      rows.push_back(row);
    }
    return rows;
  }

  /// `equal` is one of the equal rows.
  [[nodiscard]] Equal verdict(std::size_t equal) {
    bool measured = false;
    for (std::size_t column = 0; column < tables_[1].headings().size(); ++column) {
      const auto number = to_number(RowKeys(tables_[1]).value(equal, column));
      measured = measured || (number && *number != std::round(*number));
    }
    Equal found = look_alike(ids()[0], ids()[1], measured) ? Equal::in_doubt : Equal::by_chance;
    for (const Key& key : keys_) found = std::max(found, verdict_by(key));
    return found;
  }

 private:
  /// Of each file, the rows that have one value of a key.
  using Group = std::array<std::vector<std::size_t>, 2>;

  static bool is_shared(const Group& group) { return !group[0].empty() && !group[1].empty(); }
  static bool is_single(const Group& group) { return group[0].size() < 2 && group[1].size() < 2; }

  [[nodiscard]] std::map<std::string, Group> groups(const Key& key) const {
    std::map<std::string, Group> found;
    for (std::size_t side = 0; side < 2; ++side) {
      RowKeys values(tables_[side]);
      for (std::size_t row = 0; row < tables_[side].rows(); ++row)
        found[values.value(row, key.columns[side])][side].push_back(row);
    }
    return found;
  }

  [[nodiscard]] const std::array<RowIds, 2>& ids() {
    if (!ids_) {
      const std::set<std::string> columns = shared_columns(tables_);
      ids_ = {row_ids(tables_[0], columns), row_ids(tables_[1], columns)};
    }
    return *ids_;
  }

  [[nodiscard]] Equal verdict_by(const Key& key) {
    bool unique = true;
    std::size_t whole = 0;
    std::size_t partial = 0;
    for (const auto& [value, group] : groups(key)) {
      unique = unique && is_single(group);
      if (!is_shared(group)) continue;
      std::array<std::multiset<std::uint64_t>, 2> rows;
      for (std::size_t side = 0; side < 2; ++side) {
        for (const std::size_t row : group[side]) rows[side].insert(ids()[side][row]);
      }
      if (!std::ranges::includes(rows[0], rows[1]) && !std::ranges::includes(rows[1], rows[0]))
        return Equal::by_chance;
      ++(rows[0] == rows[1] ? whole : partial);
    }
    if (unique) return Equal::as_repeats;
    if (!key.is_time || partial > partial_times) return Equal::by_chance;
    return whole > partial_times ? Equal::as_repeats : Equal::in_doubt;
  }

  std::array<Table, 2> tables_;
  std::vector<Key> keys_;
  std::optional<std::array<RowIds, 2>> ids_;
};

std::vector<std::size_t> other_rows(std::size_t count, std::span<const std::size_t> rows) {
  std::vector<std::size_t> others;
  for (std::size_t row = 0; row < count; ++row) {
    if (!std::ranges::binary_search(rows, row)) others.push_back(row);
  }
  return others;
}

void add_rows(std::vector<std::size_t>& to, const std::vector<std::size_t>& rows) {
  std::vector<std::size_t> all;
  std::ranges::set_union(to, rows, std::back_inserter(all));
  to = std::move(all);
}

/// The last file's first rows, where they are earlier files one after another.
Repeats repeated_beginning(std::span<const DataFile> files, std::span<const Table> whole) {
  const Table& last = whole.back();
  std::size_t length = 0;
  std::size_t taken = 0;
  bool keyed = false;
  bool sorted = true;
  Repeats found;
  for (std::size_t k = 0; k + 1 < files.size(); ++k) {
    const Table counted = without_rows(whole[k], files[k].origin.repeats);
    taken += counted.rows();
    const std::size_t before = length;
    Pair rest(counted, without_rows(last, first_rows(length)));
    if (rest.later_begins_with_earlier()) {
      length += counted.rows();
    } else if (whole[k].rows() > length && begins_with(last, whole[k])) {
      length = whole[k].rows();
    }
    if (length == before) continue;
    keyed = rest.has_key();
    sorted = sorted && rest.earlier_is_sorted();
    found.like = files[k].path;
  }
  const bool telling = keyed || (!sorted && length >= std::min(taken, telling_beginning));
  (telling ? found.certain : found.doubtful) = first_rows(length);
  return found;
}

}  // namespace

std::vector<Table> whole_tables(const Inputs& inputs) {
  std::vector<Table> tables;
  tables.reserve(inputs.files.size());
  for (const DataFile& file : inputs.files)
    tables.emplace_back(file.path, file.bytes, inputs.hints);
  return tables;
}

std::vector<std::size_t> first_rows(std::size_t count) { return other_rows(count, {}); }

Table without_rows(const Table& table, std::span<const std::size_t> rows) {
  return rows.empty() ? table : table.only(other_rows(table.rows(), rows));
}

bool begins_with(const Table& later, const Table& earlier) {
  return Pair(earlier, later).later_begins_with_earlier();
}

Repeats find_repeats(std::span<const DataFile> files, std::span<const Table> whole) {
  Repeats found = repeated_beginning(files, whole);
  // Rows that repeat an earlier file's beginning are no sign that the rest of them do.
  const std::size_t beginning = found.certain.size() + found.doubtful.size();
  add_rows(found.certain, files.back().origin.repeats);
  for (std::size_t k = 0; k + 1 < files.size(); ++k) {
    std::vector<std::size_t> left = other_rows(whole.back().rows(), found.certain);
    std::erase_if(left, [&](std::size_t row) { return row < beginning; });
    Pair pair(without_rows(whole[k], files[k].origin.repeats), whole.back().only(left));
    if (const auto column = pair.unlike_times()) {
      found.unlike_times = column;
      found.like = files[k].path;
    }
    if (!pair.may_share_rows()) continue;
    if (const auto clashes = pair.clashes(); !clashes.empty()) {
      found.clash = left[clashes[0]];
      found.like = files[k].path;
    }
    std::vector<std::size_t> equal = pair.equal_rows();
    const Equal verdict = equal.empty() ? Equal::by_chance : pair.verdict(equal[0]);
    if (verdict == Equal::by_chance) continue;
    for (std::size_t& row : equal) row = left[row];
    add_rows(verdict == Equal::as_repeats ? found.certain : found.doubtful, equal);
    if (verdict == Equal::in_doubt) found.like = files[k].path;
  }
  return found;
}

}  // namespace shingle::io
