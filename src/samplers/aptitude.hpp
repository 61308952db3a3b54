// How well a sampler suits a run.
#pragma once

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// One that is `best` takes the place of any general kernel that the user has not named.
enum class Aptitude { none, able, best };

/// The kind that was asked for, or that an automatic cover has turned into.
[[nodiscard]] inline Cover::Kind cover_kind(const Run& run) {
  return run.state().choice ? run.state().choice->kind : run.options().cover.kind;
}

}  // namespace shingle::engine
