#include "session/fingerprint.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <link.h>
#include <sys/stat.h>

#include <algorithm>
#include <cmath>

#include "engine/coordinator/spacing.hpp"
#include "engine/rules/checks.hpp"

namespace shingle::session {
namespace {

// Of those that are zero, and as many of the others.
constexpr std::size_t most_estimates = 2;
constexpr std::size_t most_refused = 14;
// More quantities are summed into so many.
constexpr std::size_t most_values = 256;
// In nats under the best point. Out there a solver may differ from one processor to the next, so
// only a change of some share of the fall counts.
constexpr double remote_fall = 100;
constexpr double remote_tolerance = 0.01;
// Of the largest gap that was seen between two calls at one point.
constexpr double times_noise = 3;
constexpr const char* other_density = "its density differs";

/// Tells one build of the program that holds the model's code from the next.
std::string build_of(const Evaluator& model) {
  Dl_info unused{};
  void* module = nullptr;
  if (dladdr1(&model.type(), &unused, &module, RTLD_DL_LINKMAP) == 0) return {};
  const char* const name = static_cast<const link_map*>(module)->l_name;
  struct stat file {};
  if (stat(*name == 0 ? "/proc/self/exe" : name, &file) != 0) return {};
  return fmt::format("{} {}.{:09}", file.st_size, file.st_mtim.tv_sec, file.st_mtim.tv_nsec);
}

std::vector<std::string> names_in(const Target& target) {
  std::vector<std::string> names;
  for (const Parameter& parameter : target.about().parameters) names.push_back(parameter.name);
  return names;
}

bool alike(double one, double other) {
  return one == other || std::abs(one - other) <= 1e-8 * std::abs(one) ||
         (std::isnan(one) && std::isnan(other));
}

bool is_refused(const Evaluation& call) { return may_be_refusal(call.log_density); }
bool is_density(const Evaluation& call) { return call.want <= Want::gradient; }
bool is_estimate(const Evaluation& call) { return call.want == Want::estimate; }

template <class Test>
std::vector<Evaluation> those(std::span<const Evaluation> calls, const Test& test) {
  std::vector<Evaluation> found;
  std::ranges::copy_if(calls, std::back_inserter(found), test);
  return found;
}

/// The quantities in the form that is stored, which leaves out the random ones.
std::vector<double> folded(std::vector<double> values, const Target& target) {
  const std::vector<Quantity>& about = target.about().quantities;
  if (values.size() != about.size()) return values;
  for (std::size_t q = 0; q < values.size(); ++q) values[q] = about[q].random ? 0 : values[q];
  if (values.size() <= most_values) return values;
  std::vector<double> sums(most_values);
  for (std::size_t q = 0; q < values.size(); ++q)
    sums[q % most_values] += std::isfinite(values[q]) ? std::asinh(values[q]) : 1;
  return sums;
}

bool cuts_along_quantity(const engine::CoveredTarget& target) {
  return std::ranges::any_of(target.axis_variables(), [&](auto variable) {
    return target.quantity_of(variable).has_value();
  });
}

std::vector<double> axis_values(const engine::CoveredTarget& target,
                                std::span<const Evaluation> samples) {
  std::vector<double> values;
  for (const Evaluation& sample : samples) {
    for (const VariableIndex variable : target.axis_variables()) {
      const auto quantity = target.quantity_of(variable);
      values.push_back(!quantity                   ? target.value(variable, sample.point)
                       : sample.quantities.empty() ? unknown
                                                   : sample.quantities[*quantity]);
    }
  }
  return values;
}

/// Half of them evenly, and half from the outskirts, where a new wall would cut first.
std::vector<Evaluation> spread_among(std::span<const Evaluation> picked, std::size_t count) {
  if (picked.empty() || count == 0) return {};
  std::vector<Evaluation> chosen;
  const auto add = [&](const Evaluation& sample) {
    if (chosen.size() < count && std::ranges::count(chosen, sample.point, &Evaluation::point) == 0)
      chosen.push_back(sample);
  };
  for (std::size_t i = 0; i < picked.size(); i += 2 * picked.size() / count + 1) add(picked[i]);
  for (const std::size_t i : engine::Spacing(picked).most_apart(picked, count)) add(picked[i]);
  return chosen;
}

/// Whether no density that both calls gave has changed, other than by `shift`.
bool same_densities(std::span<const Evaluation> then, std::span<const Evaluation> now,
                    double shift) {
  double best = -infinity;
  for (const Evaluation& each : then) best = std::fmax(best, each.log_density);
  return std::ranges::equal(then, now, [&](const Evaluation& one, const Evaluation& other) {
    const double fall = best - one.log_density;
    const double gap = std::abs(other.log_density - shift - one.log_density);
    return std::isnan(one.log_density) || std::isnan(other.log_density) ||
           engine::same_but_for_rounding(one.log_density + shift, other.log_density) ||
           (fall > remote_fall && gap < remote_tolerance * fall);
  });
}

/// The sizes of the finite changes that are more than rounding.
std::vector<double> gaps_between(std::span<const Evaluation> one,
                                 std::span<const Evaluation> other) {
  std::vector<double> gaps;
  for (std::size_t i = 0; i < one.size(); ++i) {
    const double gap = std::abs(one[i].log_density - other[i].log_density);
    if (gap < infinity && !engine::same_but_for_rounding(one[i].log_density, other[i].log_density))
      gaps.push_back(gap);
  }
  return gaps;
}

}  // namespace

std::vector<Evaluation> Fingerprinter::asked_again(std::span<const Evaluation> calls,
                                                   bool derive_all) {
  std::vector<Question> questions;
  for (const Evaluation& each : calls)
    questions.push_back(
        {each.point, derive_all || !each.quantities.empty() ? -infinity : infinity, each.want});
  const Uncharged as_check;
  workers_.charge("checking_calls", real(questions.size()));
  std::vector<Evaluation> found;
  for (const Answer& answer : workers_.answer(questions))
    found.push_back(answer.to(questions[found.size()]));
  return found;
}

Changes Fingerprinter::compare_noisy(std::span<const Evaluation> then,
                                     std::span<const Evaluation> now, double noise) {
  // Far out the noise may be greater, so most points must show it.
  const auto beyond = std::ranges::count_if(gaps_between(now, then),
                                            [&](double gap) { return gap > times_noise * noise; });
  if (2 * beyond > std::ranges::count(then, false, is_refused))
    return {Altered::model, other_density};
  const bool same_walls = std::ranges::equal(then, now, {}, is_refused, is_refused);
  if (same_walls && unbiased_) return {};
  const std::vector<Evaluation> again = asked_again(then);
  // An unbiased estimate may be zero by chance, and then says nothing of walls.
  const bool steady_zeros = std::ranges::equal(now, again, {}, is_refused, is_refused);
  if (!same_walls && steady_zeros)
    return {Altered::target, "it is zero at other points than it was"};
  if (steady_zeros && gaps_between(now, again).empty())
    return {Altered::target, "it is no longer noisy"};
  return {};
}

Changes Fingerprinter::compare_calls(const store::Fingerprint& stored, double noise) {
  const engine::CoveredTarget& target = workers_.target();
  std::vector<Evaluation> all_then = stored.samples;
  std::ranges::copy(stored.landmarks, std::back_inserter(all_then));
  // With no point to show that noise has been taken out, there is also no work to lose.
  if (all_then.empty())
    return noise > 0 && !unbiased_ ? Changes{Altered::target, "it may have changed"} : Changes{};
  // Formats 1 and 2 have the values on the axes at all their points, and other quantities at one.
  const bool early = stored.domains.empty();
  const std::vector<Evaluation> all_now =
      asked_again(all_then, early && cuts_along_quantity(target));
  kept_.assign(all_now.begin(), all_now.begin() + std::ssize(stored.samples));

  const std::vector<Evaluation> then = those(all_then, is_density);
  const std::vector<Evaluation> now = those(all_now, is_density);
  if (noise > 0) return compare_noisy(then, now, noise);
  const double shift = then.empty() ? 0 : now[0].log_density - then[0].log_density;
  // Built-in models have gained constants since the first release, which plain chains do not feel.
  const bool may_shift = early && !target.general().importance_draws &&
                         target.setup().pair_every == 0 && std::isfinite(shift);
  if (!same_densities(then, now, may_shift ? shift : 0)) {
    if (const auto gaps = gaps_between(now, asked_again(then)); !gaps.empty())
      return {Altered::target, "it has turned out to be noisy", std::ranges::max(gaps)};
    if (!std::isfinite(shift) || !same_densities(then, now, shift))
      return {Altered::model, other_density};
    return {Altered::target, "its density has changed by a constant"};
  }
  // Samples that stayed inside their parts might no longer fill them.
  if (!stored.axis_values.empty() &&
      !std::ranges::equal(stored.axis_values, axis_values(target, kept_), alike))
    return {Altered::model, "it has changed a quantity that the cover cuts along"};
  const auto failed = [](const Evaluation& each) { return std::isnan(each.log_density); };
  if (!std::ranges::equal(then, now, {}, failed, failed))
    return {Altered::target, "it fails at other points than it did"};
  const auto estimates_alike = [&](const Evaluation& one, const Evaluation& other) {
    return !is_estimate(one) || (failed(one) && failed(other)) ||
           engine::same_but_for_rounding(one.log_density, other.log_density);
  };
  if (!std::ranges::equal(all_then, all_now, estimates_alike))
    return {Altered::target, "it gives other estimates of the likelihood"};
  const auto derives_alike = [&](const Evaluation& one, const Evaluation& other) {
    return one.quantities.empty() || std::ranges::equal(folded(one.quantities, target),
                                                        folded(other.quantities, target), alike);
  };
  return std::ranges::equal(all_then, all_now, derives_alike) ? Changes{}
                                                              : Changes{Altered::quantities};
}

Changes Fingerprinter::compare(store::Fingerprint stored, const engine::RunState& state) {
  const engine::CoveredTarget& target = workers_.target();
  const bool has_code = !stored.domains.empty();
  if (names_in(target) != stored.names ||
      (has_code && domains_of(target.about()) != stored.domains))
    return {Altered::model, "its parameters differ"};
  Changes found = compare_calls(stored, state.noise.value_or(0));
  if (found.altered > Altered::quantities) return found;
  if (!stored.digest.empty() && !digest_.empty() && stored.digest != digest_)
    return {Altered::target, "its file is not the same"};
  // A program is rebuilt for many reasons, so it keeps its samples. So does a plug-in whose file is
  // not known.
  const bool rebuilt = model_ == store::library_model ? stored.build != build_of(target.model())
                                                      : stored.digest != digest_;
  if (rebuilt && target.derives()) found.altered = Altered::quantities;
  generation_ = state.setup.generation;
  return found;
}

store::Fingerprint Fingerprinter::take(const engine::RunState& state, bool may_order) {
  const engine::CoveredTarget& target = workers_.target();
  store::Fingerprint print{names_in(target), domains_of(target.about()), digest_,
                           model_ == store::library_model ? build_of(target.model()) : ""};
  std::vector<Evaluation>& marks = print.landmarks = state.landmarks.far;
  for (const auto* edges : {&state.landmarks.walls, &state.landmarks.jumps}) {
    for (const engine::Edge& edge : *edges) marks.insert(marks.end(), {edge.inside, edge.outside});
  }
  std::vector<Evaluation> calls =
      may_order ? workers_.evaluations(engine::order::Recall{}) : target.model().memory().recall(1);
  if (std::exchange(generation_, state.setup.generation) == state.setup.generation)
    std::ranges::move(kept_, std::back_inserter(calls));
  double best = -infinity;
  for (const Evaluation& each : calls) {
    if (is_density(each)) best = std::fmax(best, each.log_density);
  }

  kept_.clear();
  const auto room = [&] { return engine::most_fingerprint_calls - marks.size() - kept_.size(); };
  const auto keep = [&](std::size_t count, const auto& test) {
    std::ranges::move(spread_among(those(calls, test), count), std::back_inserter(kept_));
  };
  // A built-in model cannot change, and its filter's rounding depends on the processor.
  if (!digest_.empty() || model_ == store::library_model) {
    for (const bool zero : {false, true})
      keep(most_estimates,
           [&](const auto& each) { return is_estimate(each) && is_refused(each) == zero; });
  }
  // Until the walls have been found, any point where the density is zero may show one.
  if (state.landmarks.walls.empty() && state.phase != engine::Phase::met)
    keep(std::min(most_refused, room() / 3),
         [](const auto& each) { return is_density(each) && is_refused(each); });
  keep(2 * room() / 5, [](const auto& each) { return !each.quantities.empty(); });
  keep(room(), [&](const auto& each) {
    return is_density(each) && !is_refused(each) && each.log_density > best - remote_fall;
  });
  // The first tells a change by a constant.
  std::ranges::stable_partition(kept_, [](const auto& each) { return !is_refused(each); });
  print.samples = kept_;
  print.axis_values = axis_values(target, kept_);
  for (auto* list : {&print.samples, &print.landmarks}) {
    for (Evaluation& each : *list) each.quantities = folded(std::move(each.quantities), target);
  }
  return print;
}

void check_ranks(engine::Workers& workers, std::size_t ranks) try {
  if (workers.ranks() < 2) return;
  if (ranks < 2) ranks = 0;
  const kernels::Transform& transform = workers.target().transform();
  Question question{std::vector<double>(workers.target().dimension())};
  // Off the middle, where models of different scales would agree.
  transform.to_box(std::vector<double>(transform.size(), 0.3), question.point);
  workers.charge("checking_calls", real(ranks));
  const engine::Reply reply = workers.command(
      engine::order::Echo{outline_of(workers.target().about()), std::move(question), ranks});
  for (const engine::ChainReport& report : reply.reports) {
    const Answer& own = std::get<std::vector<Answer>>(reply.reports[0].content).at(0);
    const Answer& theirs = std::get<std::vector<Answer>>(report.content).at(0);
    if (own.failed() || theirs.failed() ||
        engine::same_but_for_rounding(own.log_density, theirs.log_density))
      continue;
    throw InputError(
        fmt::format("at one point the log density is {} on rank 0, and {} on rank {}. Every rank "
                    "needs the same model, so seed whatever is random in it or its data",
                    own.log_density, theirs.log_density, report.chain));
  }
} catch (const Abandoned&) {
  return;  // the run will stop before it samples
}

}  // namespace shingle::session
