#include <shingle/inputs.hpp>

#include "io/tables/repeats.hpp"

namespace shingle {

std::vector<Table> Inputs::tables() const {
  std::vector<Table> tables = io::whole_tables(*this);
  for (std::size_t k = 0; k < tables.size(); ++k)
    tables[k] = io::without_rows(tables[k], files[k].origin.repeats);
  return tables;
}

}  // namespace shingle
