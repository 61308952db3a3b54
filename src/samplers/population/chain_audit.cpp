#include "samplers/population/chain_audit.hpp"

#include "engine/coordinator/draws.hpp"
#include "engine/worker/streams.hpp"
#include "math/mixtures/mixture.hpp"
#include "math/mixtures/splitting.hpp"
#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"
#include "samplers/population/free_calls.hpp"
#include "samplers/population/leads.hpp"
#include "samplers/population/mode_masses.hpp"
#include "samplers/population/relabelling.hpp"

namespace shingle::fit {
namespace {

// The samples come in runs of so many. The first of each is held out, and its neighbours are not
// fitted either, since in many dimensions a fit is far higher at its own points than at others.
constexpr Index samples_in_run = 16;
constexpr std::size_t most_samples = 2048;
constexpr Index neighbours_unfitted = 2;
constexpr Index samples_per_dimension = 20;
// With a gradient, a whole sweep of guided probes would cost a third of a run.
constexpr double guided_share_with_gradient = 0.15;
constexpr std::size_t optimisers_in_sweep = 8;
constexpr std::size_t draws_to_weigh = 48;
// Chains that are caught in a spike miss the slab about it. A lighter slab may be a heavy tail.
constexpr std::array slab_stretches{4.0, 16.0, 64.0};
constexpr double least_slab = 0.1;
// A mass that lies apart matters if it shifts a mean by a tenth of the default bound. One within
// reach of the chains must be heavy enough that they would have had many samples there.
constexpr double least_shift = 0.002;
constexpr double least_share_in_reach = 0.02;
// The samples lack a mass if they hold under this share of it.
constexpr double share_lacking = 0.1;

struct Thinned {
  /// These two are equally weighted, and in the order of the chains.
  Cloud fitted;
  Matrix held_out;
  /// With their own weights, so that a cover's lightest parts have some.
  Cloud weighted;
};

/// Neighbours in a chain lie close, and would pass for clusters.
Cloud cloud_of(const Matrix& points, const std::vector<double>& periods) {
  const Index stride =
      std::clamp<Index>(points.rows() / (samples_per_dimension * points.cols()), 1, 4);
  Matrix few = points(Eigen::seq(0, points.rows() - 1, stride), Eigen::indexing::all);
  const Column weights = Column::Ones(few.rows());
  return cut_open({std::move(few), weights, periods});
}

Thinned thinned_samples(const Draws& draws, const engine::FreeSpace& space, Rng& rng) {
  std::vector<double> fitted;
  std::vector<double> held_out;
  for (Index n = 0;
       const std::size_t i : stats::resample(draws.weights, std::min(most_samples, draws.size()))) {
    const Index place = n++ % samples_in_run;
    if (place == 0) std::ranges::copy(draws.row(i), std::back_inserter(held_out));
    if (std::min(place, samples_in_run - place) > neighbours_unfitted)
      std::ranges::copy(draws.row(i), std::back_inserter(fitted));
  }
  std::vector<double> strided;
  std::vector<double> weights;
  for (std::size_t i = 0; i < draws.size(); i += 1 + draws.size() / (2 * most_samples)) {
    std::ranges::copy(draws.row(i), std::back_inserter(strided));
    weights.push_back(draws.weights[i]);
  }
  return {cloud_of(space.points_of(fitted, rng), space.periods()), space.points_of(held_out, rng),
          cut_open({space.points_of(strided, rng), as_matrix(weights, 1), space.periods()})};
}

class SecondLook {
 public:
  SecondLook(Thinned samples, const Region& region, const Runner& run, Rng& rng)
      : region_(region),
        run_(run),
        rng_(rng),
        size_(region.density.dimension()),
        samples_(std::move(samples.weighted)),
        fit_{.mixture = fit_mixture(samples.fitted).density,
             .mixture_share = 1,
             .periods = samples_.periods},
        held_out_(evaluated_at(as_vector(samples.held_out.transpose().reshaped()), size_, run)
                      .in_support()) {}

  /// False if the samples give nothing to go by.
  [[nodiscard]] bool possible() const { return held_out_.points.rows() > 0; }

  [[nodiscard]] std::vector<double> highest() const {
    return as_vector(held_out_.points.row(falling_order(as_vector(held_out_.log_densities))[0]));
  }

  /// The places of the masses that it finds.
  Starts look(double effort, SearchEffort& done) {
    Coverage coverage(fit_, norms_of(fit_, held_out_, Column::Ones(held_out_.points.rows())));
    Starts missed;
    for (const double stretch : slab_stretches) {
      Mixture wide = fit_.mixture;
      wide.heavy = 0;
      for (Component& each : wide.components) {
        for (double& entry : each.root) entry *= stretch;
      }
      if (auto mass = lacked(wide, coverage); mass && mass->share > least_slab)
        missed.push_back(std::move(mass->place));
    }
    double made = 0;
    while (made < effort && missed.empty()) {
      const double share = std::min(1.0, effort - made);
      const Evaluated probes = sweep(share, made == 0, done);
      made += share;
      const Starts starts = Leads(probes, log_density(fit_.mixture, probes.points), region_.boxed)
                                .take(optimisers_in_sweep, coverage);
      done.optimisations += std::ssize(starts);
      for (const Peak& peak : new_peaks(starts, coverage, run_)) {
        if (matters(peak, coverage)) missed.push_back(peak.shape.centre);
        known_.push_back(peak);
      }
      coverage = {fit_, coverage.norms(), known_};
    }
    done.smallest_basin = smallest_basin_after(made);
    return missed;
  }

 private:
  struct Mass {
    double share;
    std::vector<double> place;
  };

  Evaluated sweep(double share, bool relabels, SearchEffort& done) {
    const Mixture& fit = fit_.mixture;
    std::vector<double> points = blind_probes(region_, fit, share, rng_);
    const double guided = share * (run_.with_gradients ? guided_share_with_gradient : 1);
    std::ranges::copy(guided_probes(region_, fit, {}, {}, guided, rng_),
                      std::back_inserter(points));
    if (relabels) {
      const auto symmetries =
          near_symmetries(highest(), held_out_.log_densities.maxCoeff(), region_.kinds, run_, rng_);
      std::ranges::copy(images(symmetries, fit), std::back_inserter(points));
    }
    done.probes += std::ssize(points) / static_cast<Index>(size_);
    return evaluated_at(points, size_, run_).in_support();
  }

  /// The mass that is far higher over the fit than any sample is, as far as this density reaches
  /// it. Empty unless the samples lack it. Its draws are fresh, so by Markov's inequality it is
  /// seldom much overrated.
  std::optional<Mass> lacked(const Mixture& trial, const Coverage& coverage) {
    const Coverage fit(fit_, coverage.norms());
    Evaluated drawn =
        evaluated_at(draws_from(trial, draws_to_weigh, rng_), size_, run_).in_support();
    drawn = drawn.rows(
        rows_where(fit.excess(drawn) > std::max(hidden_excess, fit.excess(held_out_).maxCoeff())));
    if (drawn.points.rows() == 0) return {};
    const Column shares =
        (drawn.log_densities - log_density(trial, drawn.points) - fit.norms().log_evidence)
            .min(most_log_share)
            .exp() /
        real(draws_to_weigh);
    const double share = shares.sum() / (1 + shares.sum());
    const Column odds = log_density(trial, samples_.points) + std::log(shares.sum()) -
                        log_density(fit_.mixture, samples_.points);
    const double held = (samples_.weights / (1 + (-odds).exp())).sum() / samples_.size();
    if (held > share_lacking * share) return {};
    return Mass{share, as_vector(drawn.points.row(falling_order(as_vector(shares))[0]))};
  }

  /// Whether it could shift a mean.
  bool matters(const Peak& peak, const Coverage& coverage) {
    const auto mass = lacked({{peak.shape}, 0.1, fit_.periods}, coverage);
    if (!mass) return false;
    if (!coverage.lies_apart(peak.shape.centre)) return mass->share > least_share_in_reach;
    const Moments moments = moments_of(samples_.points, samples_.weights);
    const Matrix there =
        wrapped_towards(as_vector(moments.mean), fit_.periods, as_matrix(peak.shape.centre, size_));
    const Column distances = (there.transpose() - moments.mean).array().abs() /
                             moments.covariance.diagonal().array().sqrt();
    return mass->share * distances.maxCoeff() > least_shift;
  }

  static constexpr double most_log_share = 100;

  const Region& region_;
  const Runner& run_;
  Rng& rng_;
  std::size_t size_;
  Cloud samples_;
  Proposal fit_;
  Evaluated held_out_;
  /// The peaks that have been weighed.
  std::vector<Peak> known_;
};

}  // namespace
}  // namespace shingle::fit

namespace shingle::engine {

ChainAudit audit_chains(Run& run, double effort) {
  Rng rng = stream(run.state().setup, Purpose::audit, 0);
  FreeCalls calls(run, "auditing", true);
  fit::Thinned samples = fit::thinned_samples(gather_states(run, {}), calls.space(), rng);
  const fit::Region region = calls.space().region(rng);
  const fit::Runner runner = calls.runner();
  fit::SecondLook look(std::move(samples), region, runner, rng);
  ChainAudit audit;
  if (!look.possible()) return audit;
  for (const std::vector<double>& place : look.look(effort, audit.done))
    audit.missed.push_back(calls.space().place(place).x);
  audit.known = calls.space().place(look.highest()).x;
  return audit;
}

std::int64_t calls_to_audit(const Target& target, double effort) {
  return ceiling(effort * fit::blind_draws * (target.about().has_gradient ? 1.5 : 3));
}

std::vector<ModeMass> modes_of_chains(const Run& run) {
  Rng rng = stream(run.state().setup, Purpose::audit, 0);
  const Draws all = gather_states(run, {});
  const FreeSpace space(run.target(), true);
  const fit::Cloud samples = fit::thinned_samples(all, space, rng).fitted;
  const fit::Mixture mixture = fit::fit_mixture(samples).density;
  return mode_masses(run, all, space, mixture, fit::modes_of(mixture, samples));
}

}  // namespace shingle::engine
