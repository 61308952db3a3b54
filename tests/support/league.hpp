#pragma once

#include <shingle/table.hpp>

#include "base/files.hpp"
#include "support/checks.hpp"

namespace shingle::test {

/// Against the Premier League's rank probabilities from 20,000 draws of Stan's NUTS, kept beside
/// the data.
inline void expect_reference_ranks(const Result& forecast, const std::string& until) {
  const std::string path = data_path("../reference/epl-ranks-until-" + until + ".csv");
  const Table table(path, io::read_file(path));
  ASSERT_EQ(table.rows(), 20U);
  for (std::size_t rank = 1; rank <= 20; ++rank) {
    const auto chances = table.numbers(rank);
    for (std::size_t row = 0; row < 20; ++row) {
      const double chance = *chances[row];
      expect_near(
          forecast["rank[" + std::string(table.text(row, 0)) + "," + std::to_string(rank) + "]"],
          chance, std::sqrt((chance * (1 - chance) + 1e-4) / 15000));
    }
  }
}

}  // namespace shingle::test
