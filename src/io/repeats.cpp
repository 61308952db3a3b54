#include "io/repeats.hpp"

#include <cstdint>
#include <unordered_map>

namespace shingle::io {

std::vector<std::size_t> Repeats::find(Inputs inputs, std::size_t k) try {
  const Table table(inputs.files[k].path, inputs.files[k].bytes, inputs.hints);
  inputs.files.resize(k);
  std::unordered_map<std::string, std::int64_t> held;
  for (const Table& earlier : inputs.tables()) {
    for (std::size_t row = 0; row < earlier.rows(); ++row) ++held[earlier.key(row)];
  }
  std::vector<std::size_t> repeats;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (held[table.key(row)]-- > 0) repeats.push_back(row);
  }
  return repeats;
} catch (const InputError&) {
  return {};  // a model may read files that are no tables, and reports bad ones itself
}

}  // namespace shingle::io
