#include "samplers/kernels/walk.hpp"

#include <cmath>

#include "math/stats/numeric.hpp"
#include "samplers/kernels/packing.hpp"

namespace shingle::kernels {

Walk::Walk(Eigen::Index dimension, double wanted_acceptance, const Hint& hint)
    : wanted_acceptance_(wanted_acceptance),
      usual_scale_(2.38 / std::sqrt(real(dimension))),
      scale_(hint.root.empty() ? usual_scale_ / 4 : usual_scale_),
      centre_(Eigen::VectorXd::Zero(dimension)),
      shape_(dimension),
      moments_(dimension),
      noise_(dimension) {
  shape_.start_from(hint);
}

void Walk::draw_jump(Eigen::VectorXd& jump, Rng& rng) {
  rng.fill_normal(view(noise_));
  shape_.times(noise_, jump);
  jump *= scale_;
}

void Walk::tune(std::int64_t steps) {
  tuning_ = steps;
  tuned_ = 0;
  restart_window();
}

void Walk::restart_window() {
  moments_.clear();
  moves_ = 0;
}

void Walk::note_chance(double chance, double chance_in_place) {
  const double wanted = wanted_acceptance_ * chance_in_place;
  scale_ *= std::exp((chance - wanted) / std::pow(1 + moments_.count / 5, 0.7));
  scale_ = std::clamp(scale_, 1e-100, 1e100);
}

void Walk::wrap(View periods, Eigen::VectorXd& position) {
  if (moments_.count > 0) wrap_towards(view(moments_.mean), periods, view(position));
}

bool Walk::note_position(const Eigen::VectorXd& position, bool moved) {
  moments_.add(position);
  moves_ += moved ? 1 : 0;
  ++tuned_;
  const auto ends_here = [&](double share) { return tuned_ == ceiling(share * real(tuning_)); };
  if (std::ranges::none_of(std::array{0.1, 0.2, 0.4, 0.8}, ends_here)) return false;
  if (moves_ < 5) return true;
  shape_.blend(moments_, real(moves_) / real(centre_.size()), scale_ / usual_scale_);
  centre_ = moments_.mean;
  scale_ = usual_scale_;
  restart_window();
  return true;
}

}  // namespace shingle::kernels
