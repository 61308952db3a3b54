// Changes the parameters of the strengths' prior, and carries the strengths along.
#pragma once

#include <vector>

#include "models/football/sketch.hpp"

namespace shingle::football {

/// Given the strengths, eta and the sigmas are tightly pinned, so draws from their conditionals
/// creep. This map keeps each strength at the same standard score of its approximate posterior,
/// which makes a move of the parameters behave nearly as if the strengths were integrated out.
class Carry {
 public:
  Carry(const Posterior& posterior, const Sketch& sketch);

  /// `to` has its six parameters set. Fills its strengths, and returns the log Jacobian.
  double operator()(View from, MutableView to);

 private:
  /// What a strength's own season and all later ones say of it.
  struct Message {
    double precision;
    double pull;
    /// The share of its prior variance that remains.
    double remains;
  };

  void pass_back(View x, std::vector<Message>& messages) const;

  const Posterior& posterior_;
  const Sketch& sketch_;
  std::vector<double> centres_;
  std::vector<Message> old_;
  std::vector<Message> new_;
};

}  // namespace shingle::football
