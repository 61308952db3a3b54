// A model's hidden state through time.
#pragma once

#include <string>
#include <vector>

#include <shingle/types.hpp>

namespace shingle::models {

struct Band {
  double mean = 0;
  double mcse = 0;
  double q025 = 0;
  double q975 = 0;
};

struct HiddenPath {
  struct Step {
    Date date;
    /// Given the observations up to it, and given all. Both take the parameters from all.
    Band filtered;
    Band smoothed;
  };

  std::string name = {};
  std::vector<Step> steps = {};
};

}  // namespace shingle::models
