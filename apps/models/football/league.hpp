// A league's data, with teams numbered within each season.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include <shingle/inputs.hpp>

#include "models/football/matches.hpp"

namespace shingle::football {

struct Pairing {
  std::size_t home = 0;
  std::size_t away = 0;
  friend bool operator==(const Pairing&, const Pairing&) = default;
};

struct Played {
  Date date;
  Pairing teams;
  Score score;
  friend bool operator==(const Played&, const Played&) = default;
};

struct Season {
  std::string name;
  /// The members in alphabetical order, and then any play-off guests, who have no place in the
  /// table.
  std::vector<std::string> teams;
  std::size_t members = 0;
  std::vector<Played> results;
  std::vector<Pairing> fixtures;
  /// How many of the fixtures were not listed, but complete a round robin.
  std::size_t assumed = 0;
  friend bool operator==(const Season&, const Season&) = default;
};

/// The seasons up to the one that is forecast. Its observations are the results in date order.
class League {
 public:
  explicit League(const Inputs& inputs);

  [[nodiscard]] const std::vector<Season>& seasons() const { return seasons_; }
  [[nodiscard]] std::size_t size() const { return dates_.size(); }
  [[nodiscard]] Date date(std::size_t result) const { return dates_[result]; }
  [[nodiscard]] const std::vector<std::string>& remarks() const { return remarks_; }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
  /// Only results count, since fixtures come and go.
  [[nodiscard]] std::size_t lost_since(const League& earlier) const;
  bool operator==(const League& other) const { return seasons_ == other.seasons_; }

 private:
  std::vector<Season> seasons_;
  std::vector<Date> dates_;
  std::vector<std::string> remarks_;
  std::vector<std::string> warnings_;
};

}  // namespace shingle::football
