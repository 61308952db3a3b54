// Targets for a small budget of calls, with their answers.
#pragma once

#include "truths/science.hpp"

namespace shingle::test {

/// Shapes that an emulator could get wrong. Their answers are exact.
[[nodiscard]] const std::vector<Costly>& shapes_to_emulate();
/// Posteriors. Their answers are the population sampler's, to 0.002 of each standard deviation.
/// Those on public data are left out if the folder is empty.
[[nodiscard]] std::vector<Costly> posteriors_to_emulate(Folder data);

}  // namespace shingle::test
