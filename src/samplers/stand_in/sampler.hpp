// The sampler for a model whose calls are dear, `--kernel emulated`. Its samples are draws from an
// emulator, which fresh calls of the model have corrected.
#pragma once

#include "samplers/aptitude.hpp"

namespace shingle::engine {

extern const kernels::General emulated;

[[nodiscard]] std::unique_ptr<Sampler> emulating_sampler();
[[nodiscard]] Aptitude emulating_aptitude(const Run& run, Cover::Kind cover);
[[nodiscard]] std::string emulating_needs();

}  // namespace shingle::engine
