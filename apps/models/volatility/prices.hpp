// Dated prices, and the priors of the volatility model.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include <shingle/inputs.hpp>

namespace shingle::volatility {

struct Priors {
  explicit Priors(const Config& config);

  /// Uniform.
  Interval phi;
  Interval rho;
  /// Half-normal, cut off.
  double sigma_scale;
  double sigma_max;
  /// Log-normal.
  double beta_median;
  double log_beta_sd;
};

/// An adjusted price flickers in its last digit even when nothing is traded.
[[nodiscard]] inline bool is_still(double log_return) { return std::abs(log_return) < 1e-6; }

/// Days on which the price stood still for so long that they are left out.
struct Halt {
  Date first;
  Date last;
  friend bool operator==(const Halt&, const Halt&) = default;
};

/// A day on which the price changed as it does at a split.
struct Leap {
  Date date;
  double factor;
};

/// Its observations are the log returns, each dated by its later price.
class Prices {
 public:
  explicit Prices(const Inputs& inputs);

  [[nodiscard]] const Priors& priors() const { return priors_; }
  [[nodiscard]] View returns() const { return returns_; }
  [[nodiscard]] std::size_t size() const { return returns_.size(); }
  [[nodiscard]] Date date(std::size_t i) const { return dates_[i]; }
  [[nodiscard]] const std::vector<std::string>& remarks() const { return remarks_; }
  [[nodiscard]] std::span<const Halt> halts() const { return halts_; }
  /// Among the first so many returns.
  [[nodiscard]] std::vector<Leap> leaps(std::size_t revealed) const;
  [[nodiscard]] std::size_t lost_since(const Prices& earlier) const;
  bool operator==(const Prices& other) const {
    return returns_ == other.returns_ && halts_ == other.halts_;
  }

 private:
  void leave_out_halts();

  Priors priors_;
  std::vector<Halt> halts_;
  std::vector<double> returns_;
  std::vector<Date> dates_;
  std::vector<std::string> remarks_;
};

}  // namespace shingle::volatility
