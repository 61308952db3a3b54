// What NUTS learns in warm-up: its step size, the target's shape, and any hierarchy.
#pragma once

#include <cstdint>
#include <tuple>
#include <vector>

#include "samplers/nuts/dynamics.hpp"

namespace shingle::kernels {

/// Nesterov's dual averaging of the log step size, with Hoffman and Gelman's constants.
struct StepSizeSearch {
  void restart(double step_size);
  double next(double acceptance);

  double anchor = 0;
  double count = 0;
  double shortfall = 0;
  double average = 0;
};

class Adaptation {
 public:
  Adaptation(Dynamics& dynamics, const Hint& hint);

  [[nodiscard]] double step_size() const { return step_size_; }
  [[nodiscard]] std::int64_t steps_needed() const;
  [[nodiscard]] bool running() const { return tuned_ < tuning_; }
  void begin(std::int64_t steps);
  /// After each step. If the coordinates change, `here` is moved into the new ones.
  void note(Point& here, double acceptance);

  void append_to(std::vector<double>& saved) const;
  void take_from(View saved);

 private:
  template <class Self>
  static auto state_of(Self& self) {
    auto& shape = self.dynamics_.shape;
    return std::tie(self.step_size_, shape.correlated, shape.scales, shape.lower, self.tuning_,
                    self.tuned_, self.search_.anchor, self.search_.count, self.search_.shortfall,
                    self.search_.average, self.draws_.count, self.draws_.mean, self.draws_.scatter,
                    self.gradients_.count, self.gradients_.mean, self.gradients_.scatter);
  }

  void restart_window();
  void end_window(Point& here, bool last);
  void remember(Point point);
  void refit_hierarchy(Point& here, bool last);

  Dynamics& dynamics_;
  /// Whether the shape began as a normal approximation that holds.
  bool informed_;
  /// Whether its scales have been measured at all.
  bool scaled_;
  double step_size_;
  std::int64_t tuning_ = 0;
  std::int64_t tuned_ = 0;
  StepSizeSearch search_;
  Moments draws_{dynamics_.dimension()};
  Moments gradients_{dynamics_.dimension()};
  /// Some of this warm-up's draws, centred, each followed by its gradient.
  std::vector<double> remembered_;
};

}  // namespace shingle::kernels
