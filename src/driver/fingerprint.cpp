#include "driver/fingerprint.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <link.h>
#include <sys/stat.h>

#include <algorithm>
#include <cmath>

#include "driver/wrapper.hpp"
#include "engine/control/checks.hpp"
#include "engine/coordinator/bisection.hpp"
#include "engine/coordinator/landmarks.hpp"
#include "engine/coordinator/spacing.hpp"
#include "engine/worker/answers.hpp"
#include "io/files.hpp"

namespace shingle::driver {
namespace {

using kernels::Evaluation;

constexpr std::size_t most_points = 56;
constexpr std::size_t most_samples = 48;
constexpr std::size_t most_positions = 8;
constexpr std::size_t most_estimates = 2;
// More quantities are summed into so many.
constexpr std::size_t most_values = 256;
// In nats under the best point. Out there a solver may differ from one processor to the next, so
// only a change of some share of the fall counts.
constexpr double remote_fall = 100;
constexpr double remote_tolerance = 0.01;
// Of the largest gap that was seen between two calls at one point.
constexpr double times_noise = 3;
constexpr double quick_seconds = 0.05;
constexpr const char* other_density = "its density differs";

/// Tells one build of the program that holds the model's code from the next.
std::string build_of(const detail::Target& model) {
  const detail::Target& own = unwrapped(model);
  Dl_info unused{};
  void* module = nullptr;
  if (dladdr1(&typeid(own), &unused, &module, RTLD_DL_LINKMAP) == 0) return {};
  const char* const name = static_cast<const link_map*>(module)->l_name;
  struct stat file {};
  if (stat(*name == 0 ? "/proc/self/exe" : name, &file) != 0) return {};
  return fmt::format("{} {}.{:09}", file.st_size, file.st_mtim.tv_sec, file.st_mtim.tv_nsec);
}

std::vector<std::string> names_in(const engine::Target& target) {
  std::vector<std::string> names;
  for (const Parameter& parameter : target.about().parameters) names.push_back(parameter.name);
  return names;
}

std::string domains_of(const engine::Target& target) {
  std::string text;
  for (const Parameter& each : target.about().parameters) {
    fmt::format_to(std::back_inserter(text), "{:.10g} {:.10g} {} {} {}\n", each.range.lower,
                   each.range.upper, each.integer, each.periodic, each.latent);
  }
  return io::digest_of(text);
}

bool alike(double one, double other) {
  return one == other || std::abs(one - other) <= 1e-8 * std::abs(one) ||
         (std::isnan(one) && std::isnan(other));
}

bool is_refused(const Evaluation& call) { return kernels::may_be_refusal(call.log_density); }

/// The quantities in the form that is stored, which leaves out the random ones.
std::vector<double> folded(std::vector<double> values, const engine::Target& target) {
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
    for (const engine::VariableIndex variable : target.axis_variables()) {
      const auto quantity = target.quantity_of(variable);
      values.push_back(!quantity                   ? target.value(variable, sample.point)
                       : sample.quantities.empty() ? unknown
                                                   : sample.quantities[*quantity]);
    }
  }
  return values;
}

/// Half of them evenly, and half from the outskirts, where a new wall would cut first.
std::vector<Evaluation> choose_samples(std::span<const Evaluation> picked, std::size_t count) {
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

void ChainPoints::add(const engine::ChainState& chain) {
  positions.push_back({chain.position, unknown});
  std::ranges::copy(chain.counts.bad.refused, std::back_inserter(refused));
}

std::vector<engine::Answer> Fingerprinter::call(engine::order::Try order) {
  const io::Stopwatch watch;
  const bool any = !order.questions.empty();
  workers_.charge("checking_calls", real(order.questions.size()));
  std::vector<engine::Answer> answers = workers_.answer(std::move(order));
  if (any) quick_ = watch.seconds() < quick_seconds;
  return answers;
}

/// A point whose question is empty stays as it is.
std::vector<Evaluation> Fingerprinter::answered(std::vector<Evaluation> points,
                                                std::vector<engine::Question> questions) {
  engine::order::Try order;
  std::ranges::copy_if(questions, std::back_inserter(order.questions),
                       [](const auto& question) { return !question.point.empty(); });
  const std::vector<engine::Answer> answers = call(std::move(order));
  for (std::size_t i = 0, next = 0; i < points.size(); ++i) {
    if (questions[i].point.empty()) continue;
    const double known = points[i].log_density;
    points[i] = answers[next++].at(std::move(questions[i].point));
    if (!questions[i].density) points[i].log_density = known;
  }
  return points;
}

std::vector<double> Fingerprinter::estimates_at(std::span<const Evaluation> samples) {
  // A built-in model cannot change, and its filter's rounding depends on the processor.
  if (!workers_.target().about().estimated || (digest_.empty() && model_ != store::library_model))
    return {};
  const auto some = samples.first(std::min(most_estimates, samples.size()));
  std::vector<double> estimates;
  for (const engine::Answer& answer : call({engine::questions_about(some), 0}))
    estimates.push_back(answer.log_density);
  return estimates;
}

Changes Fingerprinter::compare_noisy(const std::vector<Evaluation>& then,
                                     std::span<const Evaluation> now,
                                     const std::vector<engine::Question>& questions, double noise) {
  // Far out the noise may be greater, so most points must show it.
  const auto beyond = std::ranges::count_if(gaps_between(now, then),
                                            [&](double gap) { return gap > times_noise * noise; });
  if (2 * beyond > std::ranges::count(then, false, is_refused))
    return {Altered::model, other_density};
  const bool same_walls = std::ranges::equal(then, now, {}, is_refused, is_refused);
  if (same_walls && unbiased_) return {};
  const std::vector<Evaluation> again = answered(then, questions);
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
  std::vector<Evaluation> then = stored.samples;
  std::ranges::copy(stored.landmarks, std::back_inserter(then));
  // With no point to show that noise has been taken out, there is also no work to lose.
  if (then.empty())
    return noise > 0 && !unbiased_ ? Changes{Altered::target, "it may have changed"} : Changes{};
  std::vector<engine::Question> questions;
  for (const Evaluation& each : then) {
    const bool on_axes = questions.size() < stored.samples.size() && cuts_along_quantity(target);
    questions.push_back({each.point, on_axes || !each.quantities.empty() ? -infinity : infinity});
  }
  const std::vector<Evaluation> now = answered(then, questions);
  const auto samples = std::span(now).first(stored.samples.size());

  if (noise > 0) return compare_noisy(then, now, questions, noise);
  const double shift = now[0].log_density - then[0].log_density;
  // Built-in models have gained constants since the first release, which plain chains do not feel.
  const bool may_shift = stored.domains.empty() && !target.setup().fitted() &&
                         target.setup().pair_every == 0 && std::isfinite(shift);
  if (!same_densities(then, now, may_shift ? shift : 0)) {
    if (const auto gaps = gaps_between(now, answered(then, questions)); !gaps.empty())
      return {Altered::target, "it has turned out to be noisy", std::ranges::max(gaps)};
    if (!std::isfinite(shift) || !same_densities(then, now, shift))
      return {Altered::model, other_density};
    return {Altered::target, "its density has changed by a constant"};
  }
  // Samples that stayed inside their parts might no longer fill them.
  if (!stored.axis_values.empty() &&
      !std::ranges::equal(stored.axis_values, axis_values(target, samples), alike))
    return {Altered::model, "it has changed a quantity that the cover cuts along"};
  const auto failed = [](const Evaluation& each) { return std::isnan(each.log_density); };
  if (!std::ranges::equal(then, now, {}, failed, failed))
    return {Altered::target, "it fails at other points than it did"};
  if (!stored.estimates.empty() &&
      !std::ranges::equal(stored.estimates, estimates_at(samples), engine::same_but_for_rounding))
    return {Altered::target, "it gives other estimates of the likelihood"};
  const auto derives_alike = [&](const Evaluation& one, const Evaluation& other) {
    return one.quantities.empty() || std::ranges::equal(folded(one.quantities, target),
                                                        folded(other.quantities, target), alike);
  };
  return std::ranges::equal(then, now, derives_alike) ? Changes{} : Changes{Altered::quantities};
}

Changes Fingerprinter::compare(store::Fingerprint stored, const engine::RunState& state) {
  const engine::CoveredTarget& target = workers_.target();
  const bool has_code = !stored.domains.empty();
  if (names_in(target) != stored.names || (has_code && domains_of(target) != stored.domains))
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
  if (found.altered == Altered::nothing && has_code) {
    print_ = std::move(stored);
    subject_ = {state.setup.generation, state.setup.epoch};
    // The run's state has the others.
    const engine::Landmarks& marks = state.landmarks;
    const std::size_t others = marks.far.size() + 2 * (marks.walls.size() + marks.jumps.size());
    for (std::size_t i = others; i < print_.landmarks.size(); ++i)
      refused_.push_back(print_.landmarks[i]);
  }
  return found;
}

void Fingerprinter::look_at(std::vector<Evaluation> samples, std::vector<Evaluation> refused) {
  const engine::CoveredTarget& target = workers_.target();
  const bool derives = target.derives() || cuts_along_quantity(target);
  std::vector<engine::Question> questions;
  for (const Evaluation& sample : samples) {
    const bool density = std::isnan(sample.log_density);
    questions.push_back(
        density || (derives && sample.quantities.empty())
            ? engine::Question{sample.point, derives ? -infinity : infinity, density}
            : engine::Question{});
  }
  samples = answered(std::move(samples), std::move(questions));
  // A chain may have had its refusals from the model's gradient.
  if (!target.setup().fitted()) refused = answered(refused, engine::questions_about(refused));
  print_.estimates = estimates_at(samples);
  print_.axis_values = axis_values(target, samples);
  print_.samples = std::move(samples);
  refused_ = std::move(refused);
}

void Fingerprinter::renew(const ChainPoints& chains, const std::vector<Evaluation>& refused,
                          bool may_call) {
  const engine::CoveredTarget& target = workers_.target();
  const bool fitted = target.setup().fitted();
  std::vector<Evaluation> samples = workers_.pick();
  const bool any = !samples.empty();
  if (!any && !fitted) samples = chains.positions;
  if (samples.empty()) return;
  const std::size_t room = most_points - print_.landmarks.size() - refused.size();
  samples = choose_samples(samples, std::min(any ? most_samples : most_positions, room));
  const auto needs_call = [&](const Evaluation& each) {
    return std::isnan(each.log_density) || (target.derives() && each.quantities.empty());
  };
  if (!may_call && std::ranges::any_of(samples, needs_call)) return;
  try {
    look_at(samples, refused);
    sampled_ = sampled_ || any;
  } catch (const engine::Abandoned&) {
    if (print_.samples.empty())
      print_.samples = {engine::answer(target, {samples[0].point}).at(samples[0].point)};
  }
}

store::Fingerprint Fingerprinter::take(const engine::Coordinator& run, const ChainPoints& chains,
                                       bool thorough) {
  const engine::CoveredTarget& target = workers_.target();
  const engine::RunState& state = run.state();
  const bool fitted = state.setup.fitted();
  const auto subject = std::pair(state.setup.generation, state.setup.epoch);
  const bool outdated = std::exchange(subject_, subject) != subject;
  if (outdated) {
    print_ = {names_in(target), domains_of(target)};
    refused_.clear();
    sampled_ = false;
  }
  print_.digest = digest_;
  print_.build = model_ == store::library_model ? build_of(target.model()) : "";
  std::vector<Evaluation>& marks = print_.landmarks = state.landmarks.far;
  for (const auto* edges : {&state.landmarks.walls, &state.landmarks.jumps}) {
    for (const engine::Edge& edge : *edges) marks.insert(marks.end(), {edge.inside, edge.outside});
  }
  std::vector<Evaluation> refused = state.retired.bad.refused;
  if (!fitted) std::ranges::copy(chains.refused, std::back_inserter(refused));
  const bool walled = !state.landmarks.walls.empty() || state.phase == engine::Phase::met;
  refused = walled ? std::vector<Evaluation>() : engine::refused_points(state, refused);

  // At a signal no call is made that can be spared.
  const bool hurried = workers_.signalled() && !quick_;
  const bool calls_due = outdated || ((thorough || !sampled_) && !hurried);
  if (calls_due || fitted) renew(chains, refused, calls_due);
  if (!walled) std::ranges::copy(refused_, std::back_inserter(marks));
  return with_journal(run.journal());
}

store::Fingerprint Fingerprinter::with_journal(const engine::Journal& journal) const {
  store::Fingerprint print = print_;
  if (print.samples.empty()) print.samples = journal.examples();
  std::ranges::copy(journal.refused(), std::back_inserter(print.landmarks));
  print.landmarks.resize(std::min(print.landmarks.size(), most_points - print.samples.size()));
  for (auto* calls : {&print.samples, &print.landmarks}) {
    for (Evaluation& each : *calls)
      each.quantities = folded(std::move(each.quantities), workers_.target());
  }
  return print;
}

void check_ranks(engine::Workers& workers) try {
  if (workers.ranks() == 1) return;
  // Off the middle, where models of different scales would agree.
  const std::vector<double> points(workers.ranks() * workers.target().transform().size(), 0.3);
  const engine::Reply reply = workers.command(engine::order::Probe{points});
  const auto& own = std::get<engine::Probed>(reply.reports[0].content).log_densities;
  for (const engine::ChainReport& report : reply.reports) {
    const auto& theirs = std::get<engine::Probed>(report.content).log_densities;
    if (own.empty() || theirs.empty() || engine::same_but_for_rounding(own[0], theirs[0])) continue;
    throw InputError(
        fmt::format("at one point the log density is {} on rank 0, and {} on rank {}. Every rank "
                    "needs the same model, so seed whatever is random in it or its data",
                    own[0], theirs[0], report.chain));
  }
} catch (const engine::Abandoned&) {
  return;  // the run will stop before it samples
}

}  // namespace shingle::driver
