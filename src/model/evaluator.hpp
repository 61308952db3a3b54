// The only caller of a model. It charges each call to the present Account, which may refuse it,
// marks it for the watchdog, isolates it if asked to, classifies what goes wrong, and remembers
// some of the answers.
#pragma once

#include <functional>
#include <memory>
#include <typeinfo>

#include "model/account.hpp"
#include "model/cancellation.hpp"
#include "model/invocation.hpp"
#include "model/memory.hpp"

namespace shingle {

class Isolation;

/// What to make of a point at which the model fails. Its density counts as zero either way.
enum class Reach {
  /// Where a chain goes: the fault is counted, and an exception but a Rejection ends the run.
  near,
  /// Where only a search goes. If the point has mass, a chain will come to it and report it.
  far
};

class Evaluator {
 public:
  /// `generation` is the target's number in its run.
  Evaluator(std::unique_ptr<const detail::Target> model, const Terms& terms,
            std::int64_t generation);
  Evaluator(const Evaluator&) = delete;
  Evaluator& operator=(const Evaluator&) = delete;
  ~Evaluator();

  /// Of the costly part of any density on this thread, whether or not they were charged.
  [[nodiscard]] static std::int64_t calls_made();
  /// For a model's own kernel, which has made them itself.
  static void note_own_calls(std::int64_t count);

  [[nodiscard]] const detail::Description& about() const { return about_; }
  [[nodiscard]] const std::type_info& type() const;
  [[nodiscard]] const Memory& memory() const { return memory_; }
  /// Whether many points take hardly longer than one.
  [[nodiscard]] bool vectorised() const { return about_.vectorised && !isolation_; }

  /// Calls that derive quantities are charged once an event depends on them, or all else is cheap.
  void charge_derivations() { charges_derivations_ = true; }
  [[nodiscard]] bool charges_derivations() const { return charges_derivations_; }

  // One point at a time, for chains and local searches. An estimated likelihood is only in
  // estimate(), which also draws the latent coordinates.
  double log_density(View x, Reach reach = Reach::near) const;
  double log_density(View x, MutableView gradient, Reach reach = Reach::near) const;
  double estimate(MutableView x, std::size_t particles, Rng& rng) const;
  /// The same, with any fault left to the caller.
  [[nodiscard]] Answer try_density(View x) const;
  /// The model's own way from an earlier target to this one, for one sample.
  double apply(const Change& change, View from, MutableView to, Rng& rng) const;
  void derive(View x, MutableView quantities, Rng& rng) const;
  /// Leaves out any that are random. They are all NaN where the model rejects the point.
  void locate(View x, MutableView quantities) const;

  /// Gives a point's hash its random stream, so that any rank derives the same at any time.
  using Streams = std::function<Rng(std::uint64_t hash)>;
  /// Many points, in one call if the model is vectorised. Faults go into the answers, since only
  /// whoever asked knows whether they matter. After a signal it answers only the first few.
  [[nodiscard]] std::vector<Answer> answer(std::span<const Question> questions,
                                           std::size_t particles, const Streams& streams) const;
  /// What such an answer adds to an account, from whichever rank it came.
  void count(const Question& question, const Answer& answer, Counts& counts) const;
  void remember(const Question& question, const Answer& answer) const;

  // These cost nothing of the budget.
  void start(MutableView x, Rng& rng) const { model_->start(x, rng); }
  void simulate(View states, std::span<std::uint16_t> outcomes, Rng& rng) const {
    model_->simulate(states, outcomes, rng);
  }
  [[nodiscard]] Change since(const Evaluator& earlier) const;
  [[nodiscard]] bool extends(const Evaluator& earlier) const {
    return model_->extends(*earlier.model_);
  }
  [[nodiscard]] std::vector<std::string> lasting_names() const { return model_->lasting_names(); }

 private:
  struct Batch;

  [[nodiscard]] Answer call(const Invocation& invocation) const;
  [[nodiscard]] Answer costly_call(const Invocation& invocation) const;
  [[nodiscard]] Answer prior_at(View x) const;
  /// With the costly part added, unless that is not needed. `known` is its value from a batch.
  [[nodiscard]] Answer with_likelihood(Answer prior, const Invocation& invocation,
                                       std::optional<double> known = {}) const;
  [[nodiscard]] Answer derived(Invocation::Member member, View x, MutableView out, Rng& rng) const;
  double settled(View x, const Answer& answer, Want want, Reach reach) const;
  [[nodiscard]] Answer free_answer(const Question& question, double log_prior) const;
  [[nodiscard]] Batch ahead_of(std::span<const Question> questions) const;
  [[nodiscard]] Answer answer(const Question& question, std::optional<double> prior,
                              std::optional<double> likelihood, std::size_t particles) const;

  std::unique_ptr<const detail::Target> model_;
  detail::Description about_;
  std::unique_ptr<Isolation> isolation_;
  std::int64_t generation_;
  bool charges_derivations_ = false;
  mutable Memory memory_;
  mutable Rng unused_rng_{0};
};

}  // namespace shingle
