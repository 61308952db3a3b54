#include "engine/layouts/table.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "engine/layouts/automatic.hpp"
#include "engine/layouts/bridges.hpp"
#include "engine/layouts/grid.hpp"
#include "engine/layouts/initialisation.hpp"
#include "engine/layouts/known_masses.hpp"
#include "engine/layouts/modes.hpp"
#include "engine/layouts/overlaps.hpp"
#include "engine/layouts/quantiles.hpp"
#include "engine/layouts/tail.hpp"

namespace shingle::engine {
namespace {

struct LayoutRow {
  Cover::Kind kind;
  /// Empty for the kind that --cover gives by its intervals.
  std::string_view word;
  std::unique_ptr<const Layout> (*make)(const Options&);
};

constexpr std::array layouts = {
    LayoutRow{Cover::Kind::automatic, "auto", automatic_layout},
    LayoutRow{Cover::Kind::none, "none", grid_layout},
    LayoutRow{Cover::Kind::grid, "", grid_layout},
    LayoutRow{Cover::Kind::quantiles, "quantiles:", quantile_layout},
    LayoutRow{Cover::Kind::tail, "tail", tail_layout},
    LayoutRow{Cover::Kind::modes, "modes", modes_layout},
    // Its sampler lays it. Should that give up, the target decides.
    LayoutRow{Cover::Kind::temperature, "temperature", automatic_layout},
};

// Masses that were rounded to a few digits may add up to a little under 1.
constexpr double least_total_mass = 0.999;

const LayoutRow& row_of(const Options& options, const std::optional<Choice>& choice) {
  const auto* const row =
      std::ranges::find(layouts, choice ? choice->kind : options.cover.kind, &LayoutRow::kind);
  if (row == layouts.end()) throw InputError("--cover: there is no such kind");
  return *row;
}

auto fields_of_cover(const Cover& cover) {
  const auto& [kind, axes, masses, parts, over, overlap, bridge] = cover;
  return std::tie(kind, axes, masses, parts, over, overlap, bridge);
}

}  // namespace

std::optional<Cover::Kind> cover_named(std::string_view word) {
  const auto* const row = std::ranges::find(layouts, word, &LayoutRow::word);
  return row == layouts.end() || word.empty() ? std::nullopt : std::optional(row->kind);
}

std::string_view word_for(Cover::Kind kind) {
  return std::ranges::find(layouts, kind, &LayoutRow::kind)->word;
}

std::string cover_words() {
  std::string words;
  for (const LayoutRow& row : layouts) {
    if (row.word.empty()) continue;
    words +=
        (words.empty() ? "" : ", ") + std::string(row.word) + (row.word.ends_with(':') ? "W" : "");
  }
  return words;
}

bool can_seek_modes(const Target& target) { return can_optimise(target); }

bool same_cover(Cover given, const Cover& stored) {
  // One is the default, and the other is that of runs stored before there was an automatic cover.
  const auto whole = [](Cover::Kind kind) {
    return kind == Cover::Kind::automatic || kind == Cover::Kind::none;
  };
  if (whole(given.kind) && whole(stored.kind)) given.kind = stored.kind;
  return fields_of_cover(given) == fields_of_cover(stored);
}

void validate(const Cover& cover) {
  const auto require = [](bool condition, const std::string& message) {
    if (!condition) throw InputError(message);
  };
  const bool quantiles = cover.kind == Cover::Kind::quantiles;
  require(quantiles || (cover.over.empty() && !cover.overlap),
          "--cover-over and --overlap go with --cover quantiles:W");
  require(!quantiles || (cover.parts >= 1 && cover.parts <= cover::most_parts),
          "--cover: in quantiles:W, W is a whole number from 1 to " +
              std::to_string(cover::most_parts));
  require(!cover.overlap || (*cover.overlap > 0 && *cover.overlap < 1),
          "--overlap is a probability between 0 and 1");
  require((cover.kind == Cover::Kind::grid) != cover.axes.empty(),
          "a cover has axes if, and only if, its kind is grid");
  if (cover.masses.empty()) return;
  require(!cover.bridge, "--masses and --bridge exclude each other");
  require(cover.kind == Cover::Kind::grid, "--masses goes with a cover of explicit intervals");
  require(std::ranges::all_of(cover.masses, [](double m) { return m > 0 && m <= 1; }),
          "--masses: each is a part's probability, above 0 and at most 1");
  require(std::reduce(cover.masses.begin(), cover.masses.end()) > least_total_mass,
          "--masses: the parts cover the whole space, so their masses add up to at least 1");
}

std::unique_ptr<const Layout> make_layout(const Options& options,
                                          const std::optional<Choice>& choice) {
  return row_of(options, choice).make(options);
}

std::unique_ptr<const Normaliser> make_normaliser(const Options& options, const Layout& layout,
                                                  bool for_evidence) {
  if (for_evidence || options.cover.bridge || !layout.can_overlap()) return bridge_normaliser();
  return options.cover.masses.empty() ? overlap_normaliser() : known_normaliser(options.cover);
}

}  // namespace shingle::engine
