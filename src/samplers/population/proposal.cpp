#include "samplers/population/proposal.hpp"

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"
#include "samplers/population/map.hpp"
#include "samplers/population/stacking.hpp"

namespace shingle::fit {

void Proposal::draw(std::size_t count, Rng& rng, std::vector<double>& points) const {
  for (std::size_t n = 0; n < count; ++n) {
    points.resize(points.size() + dimension());
    const MutableView point = MutableView(points).last(dimension());
    const double which = rng.uniform();
    if (which < mixture_share + defence_share) {
      fit::draw(which < mixture_share ? mixture : defence, rng, point);
    } else {
      fit::draw(map, periods, rng, point);
    }
  }
}

std::vector<double> Proposal::log_densities(View points) const {
  return as_vector(log_density(*this, as_matrix(points, dimension())));
}

void Proposal::add_component(Component shape, double share) {
  const double before = (1 - share) * defence_share;
  mixture_share *= 1 - share;
  defence_share = before + share;
  for (Component& component : defence.components) component.weight *= before / defence_share;
  shape.weight = share / defence_share;
  defence.periods = periods;
  defence.components.push_back(std::move(shape));
}

Component Proposal::component_at(View point) const {
  Component shape = nearest(mixture, point);
  shape.centre.assign(point.begin(), point.end());
  for (double& entry : shape.root) entry /= 2;
  return shape;
}

double Proposal::step(View from, MutableView to, Rng& rng) const {
  // No one length suits the whole of a target.
  const double length = std::min(1.0, stride * std::exp(rng.normal()));
  crank(mixture, from, to, length, rng);
  return length;
}

Proposal product_of(View centres, View scales, View periods) {
  Proposal product{.periods = {periods.begin(), periods.end()}};
  for (std::size_t i = 0; i < centres.size(); ++i)
    product.map.push_back({i, centres[i], scales[i], {}, {}, Mixture{{{1, {0}, {1}}}}});
  return product;
}

}  // namespace shingle::fit
