#include "samplers/population/stacking.hpp"

#include "math/mixtures/splitting.hpp"
#include "samplers/population/regression.hpp"

namespace shingle::fit {
namespace {

constexpr double defence_share = 0.04;
constexpr double defence_stretch = 1.5;
// Each kind keeps some draws however well the other fits, since they fail in different places.
constexpr double least_share = 0.1;
constexpr int stacking_steps = 20;
// So many points at a time stay in the cache.
constexpr Index rows_at_once = 256;

}  // namespace

Fitted<Proposal> fit_proposal(Cloud cloud, const Mixture& known) {
  cloud = cut_open(std::move(cloud));
  Fitted<Mixture> mixture = fit_mixture(cloud, known);
  Fitted<Map> map = fit_map(cloud);
  const Column odds = (log_density(map.density, cloud.periods, cloud.points) -
                       log_density(mixture.density, cloud.points) +
                       (mixture.parameters - map.parameters) / cloud.size())
                          .min(100)
                          .exp();
  double share = 0.5;
  for (int step = 0; step < stacking_steps; ++step)
    share = (cloud.weights * share / (share + (1 - share) * odds)).sum() / cloud.size();
  const double parameters = std::lerp(map.parameters, mixture.parameters, share);
  share = std::clamp(share, least_share, 1 - least_share);

  Moments wide = moments_of(cloud.points, cloud.weights);
  wide.covariance *= defence_stretch * defence_stretch;
  return {{std::move(mixture.density), std::move(map.density),
           Mixture{{component_of(wide, 1)}, 1, cloud.periods}, share * (1 - defence_share),
           defence_share, cloud.periods},
          parameters};
}

Column log_density(const Proposal& proposal, const Matrix& points) {
  Column all(points.rows());
  for (Index first = 0; first < points.rows(); first += rows_at_once) {
    const Matrix some = points.middleRows(first, std::min(rows_at_once, points.rows() - first));
    Column total;
    const auto add = [&](double share, const auto&... density) {
      if (!(share > 0)) return;
      const Column term = log_density(density..., some) + std::log(share);
      total = total.size() == 0 ? term : log_sum(total, term);
    };
    add(1 - proposal.mixture_share - proposal.defence_share, proposal.map, proposal.periods);
    add(proposal.mixture_share, proposal.mixture);
    add(proposal.defence_share, proposal.defence);
    all.segment(first, some.rows()) = total;
  }
  return all;
}

}  // namespace shingle::fit
