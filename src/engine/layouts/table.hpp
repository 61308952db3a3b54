// The kinds of cover. Nothing else knows which one a run has.
#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

/// The kind that --cover calls by this word. One that takes a number has its colon: "quantiles:".
[[nodiscard]] std::optional<Cover::Kind> cover_named(std::string_view word);

[[nodiscard]] std::string_view word_for(Cover::Kind kind);

/// Those words, for help and messages.
[[nodiscard]] std::string cover_words();

/// Whether --cover modes would take it.
[[nodiscard]] bool can_seek_modes(const Target& target);

/// Whether a command that gives this cover may go on with a stored run's.
[[nodiscard]] bool same_cover(Cover given, const Cover& stored);

/// Refuses settings that do not go together, whatever the model.
void validate(const Cover& cover);

/// `options` must outlive what these return.
[[nodiscard]] std::unique_ptr<const Layout> make_layout(const Options& options,
                                                        const std::optional<Choice>& choice);
[[nodiscard]] std::unique_ptr<const Normaliser> make_normaliser(const Options& options,
                                                                const Layout& layout,
                                                                bool for_evidence);

}  // namespace shingle::engine
