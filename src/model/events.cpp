#include "model/events.hpp"

#include <fmt/format.h>

#include "base/text.hpp"

namespace shingle {
namespace {

// Each costs time at every sample, and the search for a rare event follows each.
constexpr std::ptrdiff_t most_comparisons = 1000;

/// Splits at each `mark` that stands outside brackets, since a label in brackets may be any text.
std::vector<std::string_view> split_outside_brackets(
    std::string_view text, std::initializer_list<std::string_view> marks) {
  std::vector<std::string_view> pieces;
  std::size_t first = 0;
  int depth = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    depth += text[i] == '[' ? 1 : text[i] == ']' ? -1 : 0;
    const auto* const mark =
        std::ranges::find_if(marks, [&](auto each) { return text.substr(i).starts_with(each); });
    if (depth > 0 || i < first || mark == marks.end()) continue;
    pieces.push_back(text.substr(first, i - first));
    first = i + mark->size();
  }
  pieces.push_back(text.substr(first));
  return pieces;
}

class EventReader {
 public:
  EventReader(std::string_view text, const Names& names) : text_(io::trim(text)), names_(names) {}

  [[nodiscard]] Event read() const {
    if (std::ranges::count(text_, '<') + std::ranges::count(text_, '>') > most_comparisons) {
      throw InputError(fmt::format("--prob: {} has over {} comparisons. Make it a derived quantity",
                                   io::quote(text_), most_comparisons));
    }
    if (auto event = name_and_number()) return std::move(*event);
    Event event{fmt::format("P({})", text_), {}};
    // The blanks let a missing side show as one.
    const std::string padded = fmt::format(" {} ", text_);
    for (const std::string_view clause : split_outside_brackets(padded, {" or "})) {
      event.clauses.emplace_back();
      for (const std::string_view chain : split_outside_brackets(clause, {" and "}))
        read_chain(chain, event.clauses.back());
    }
    return event;
  }

 private:
  [[nodiscard]] InputError refusal(std::string_view cause) const {
    return InputError{fmt::format(
        "--prob: cannot read {}: {}. Expected comparisons such as NAME>NUMBER, 0<a<=b or "
        "'a>1 and b>1 or c<0'",
        io::quote(text_), cause)};
  }

  /// In this plainest form the name may hold any character, and is reported without the blanks.
  [[nodiscard]] std::optional<Event> name_and_number() const {
    const std::size_t sign = text_.find_last_of("<>");
    if (sign == std::string_view::npos) return {};
    const std::string_view name = io::trim(text_.substr(0, sign));
    const std::string_view number = io::trim(text_.substr(sign + 1));
    const auto value = io::to_number(number);
    if (!value || !std::isfinite(*value) || !names_.knows(name)) return {};
    Comparison comparison{names_.find(name), *value};
    if (text_[sign] == '>') std::swap(comparison.lower, comparison.upper);
    return Event{fmt::format("P({}{}{})", name, text_[sign], number), {{comparison}}};
  }

  [[nodiscard]] Operand read_operand(std::string_view piece) const {
    const std::string_view word = io::trim(piece);
    if (word.empty()) throw refusal("a comparison lacks a side");
    if (names_.knows(word)) return names_.find(word);
    if (const auto value = io::to_number(word)) {
      if (!std::isfinite(*value)) throw refusal("a number is not finite");
      return *value;
    }
    const std::string_view outside = word.substr(0, word.find('['));
    if (outside.find_first_of("()+*/=&|") != std::string_view::npos)
      throw refusal(io::quote(word) + " is neither a name nor a number");
    return names_.find(word);
  }

  void read_chain(std::string_view chain, std::vector<Comparison>& clause) const {
    const auto sides = split_outside_brackets(chain, {"<=", ">=", "<", ">"});
    if (sides.size() < 2) throw refusal(io::quote(io::trim(chain)) + " has no <, <=, > or >=");
    for (std::size_t i = 1; i < sides.size(); ++i) {
      const std::string_view sign(sides[i - 1].end(), sides[i].begin());
      Comparison comparison{read_operand(sides[i - 1]), read_operand(sides[i]), sign.size() > 1};
      if (std::holds_alternative<double>(comparison.lower) &&
          std::holds_alternative<double>(comparison.upper))
        throw refusal("it compares two numbers");
      if (sign[0] == '>') std::swap(comparison.lower, comparison.upper);
      clause.push_back(comparison);
    }
  }

  std::string_view text_;
  const Names& names_;
};

}  // namespace

std::optional<Threshold> Event::threshold() const {
  if (clauses.size() != 1 || clauses[0].size() != 1) return {};
  const auto& [lower, upper, or_equal] = clauses[0][0];
  if (lower.index() == upper.index()) return {};
  const bool above = std::holds_alternative<double>(lower);
  return Threshold{std::get<VariableIndex>(above ? upper : lower), above,
                   std::get<double>(above ? lower : upper), or_equal};
}

std::vector<VariableIndex> Event::variables() const {
  std::vector<VariableIndex> found;
  for (const auto& clause : clauses) {
    for (const Comparison& comparison : clause) {
      for (const Operand& side : {comparison.lower, comparison.upper}) {
        if (const auto* variable = std::get_if<VariableIndex>(&side)) found.push_back(*variable);
      }
    }
  }
  return found;
}

bool Event::has_band() const {
  return std::ranges::any_of(clauses, [](const std::vector<Comparison>& clause) {
    return std::ranges::any_of(clause, [&](const Comparison& each) {
      return std::holds_alternative<VariableIndex>(each.upper) &&
             std::ranges::count(clause, each.upper, &Comparison::lower) > 0;
    });
  });
}

std::size_t Event::comparisons() const {
  std::size_t count = 0;
  for (const auto& clause : clauses) count += clause.size();
  return count;
}

double Event::margin(View margins, View scales) const {
  constexpr double at_tie = -1e-200;
  double least = infinity;
  bool undecided = false;
  for (std::size_t c = 0; const auto& clause : clauses) {
    double most = -infinity;
    bool undefined = false;
    for (const Comparison& each : clause) {
      const double margin = margins[c] / (scales.empty() ? 1 : scales[c]);
      most = std::fmax(most, margins[c++] == 0 && each.or_equal ? at_tie : margin);
      undefined = undefined || std::isnan(margin);
    }
    if (undefined && most < 0) {
      undecided = true;
    } else {
      least = std::min(least, most);
    }
  }
  return undecided && least >= 0 ? unknown : least;
}

Event read_event(std::string_view text, const Names& names) {
  return EventReader(text, names).read();
}

}  // namespace shingle
