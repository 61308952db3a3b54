#include <shingle/inputs.hpp>

#include <algorithm>

#include "io/repeats.hpp"

namespace shingle {

std::vector<Table> Inputs::tables() const {
  std::vector<Table> tables = io::whole_tables(*this);
  const auto repeats = io::repeated_rows(files, tables);
  for (std::size_t k = 0; k < tables.size(); ++k) {
    if (repeats[k].empty()) continue;
    std::vector<std::size_t> kept;
    for (std::size_t row = 0; row < tables[k].rows(); ++row) {
      if (!std::ranges::binary_search(repeats[k], row)) kept.push_back(row);
    }
    tables[k].kept_ = std::make_shared<const std::vector<std::size_t>>(std::move(kept));
  }
  return tables;
}

}  // namespace shingle
