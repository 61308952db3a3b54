#include "models/football/carry.hpp"

#include <cmath>
#include <utility>

#include "math/stats/numeric.hpp"

namespace shingle::football {

Carry::Carry(const Posterior& posterior, const Sketch& sketch)
    : posterior_(posterior), sketch_(sketch), old_(posterior.dimension()), new_(old_) {
  for (const Term& term : posterior.terms()) centres_.push_back(term.centre(sketch.anchor));
}

void Carry::pass_back(View x, std::vector<Message>& messages) const {
  for (std::size_t at = first_strength; at < x.size(); ++at)
    messages[at] = {sketch_.precision[at], sketch_.pull[at], 1};
  const double slope = x[eta];
  const double stay = square(x[sigma_stay]);
  const double promoted = square(x[sigma_promoted]);
  for (std::size_t t = centres_.size(); t-- > 0;) {
    const Term& term = posterior_.terms()[t];
    for (const Stayer& stayer : term.stayers) {
      Message& now = messages[stayer.now];
      now.remains = 1 / (1 + now.precision * stay);
      messages[stayer.before].precision += square(slope) * now.precision * now.remains;
      messages[stayer.before].pull +=
          slope * now.remains * (now.pull + now.precision * slope * centres_[t]);
    }
    for (const std::size_t at : term.promoted)
      messages[at].remains = 1 / (1 + messages[at].precision * promoted);
  }
}

double Carry::operator()(View from, MutableView to) {
  pass_back(from, old_);
  pass_back(to, new_);
  double log_jacobian = 0;
  double jacobian = 1;
  const auto move = [&](std::size_t at, double old_mean, double new_mean, double old_sd,
                        double new_sd) {
    const Message& was = old_[at];
    const Message& is = new_[at];
    const double stretch = new_sd / old_sd * std::sqrt(is.remains / was.remains);
    to[at] = (new_mean + square(new_sd) * is.pull) * is.remains +
             stretch * (from[at] - (old_mean + square(old_sd) * was.pull) * was.remains);
    jacobian *= stretch;
    if (jacobian < 1e-100 || jacobian > 1e100) log_jacobian += std::log(std::exchange(jacobian, 1));
  };

  // The first season's prior is nearly flat, but its level is tied down and must stay.
  const Term& first = posterior_.terms()[0];
  double drift = 0;
  for (std::size_t at = first.offset; at < first.offset + first.teams(); ++at) {
    const auto centre = [&](const Message& message) {
      return message.pull / (message.precision + 1 / first_season_variance);
    };
    to[at] = from[at] + centre(new_[at]) - centre(old_[at]);
    drift += (to[at] - from[at]) / real(first.teams());
  }
  for (double& strength : first.strengths(to)) strength -= drift;

  for (const Term& term : posterior_.terms()) {
    const double old_centre = term.centre(from);
    const double new_centre = term.centre(to);
    for (const Stayer& stayer : term.stayers) {
      move(stayer.now, from[eta] * (from[stayer.before] - old_centre),
           to[eta] * (to[stayer.before] - new_centre), from[sigma_stay], to[sigma_stay]);
    }
    for (const std::size_t at : term.promoted) {
      move(at, from[mu_promoted], to[mu_promoted], from[sigma_promoted], to[sigma_promoted]);
    }
  }
  return log_jacobian + std::log(jacobian);
}

}  // namespace shingle::football
