// Keeps a stored run from going on under another model. A model is known by its code where that
// can be read, and always by what it gives at some dozens of points.
#pragma once

#include "engine/coordinator/coordinator.hpp"
#include "store/records.hpp"

namespace shingle::session {

enum class Altered {
  nothing,
  /// The samples stand, but what was derived from them may not.
  quantities,
  /// The samples cannot be vouched for, though nothing shows that another model was meant.
  target,
  model,
};

struct Changes {
  Altered altered = Altered::nothing;
  /// Such as "its density differs".
  std::string cause = {};
  /// Above 0 if the density turns out to differ from itself, by so much.
  double noise = 0;
};

class Fingerprinter {
 public:
  /// `model` and `unbiased` are the job's, and `digest` is that of the model's file if it has one.
  Fingerprinter(engine::Workers& workers, std::string model, std::string digest, bool unbiased)
      : workers_(workers),
        model_(std::move(model)),
        digest_(std::move(digest)),
        unbiased_(unbiased) {}

  /// The workers hold the stored run's target. If nothing has changed, its fingerprint is kept.
  [[nodiscard]] Changes compare(store::Fingerprint stored, const engine::RunState& state);

  /// Of the present target, from calls that have been made anyway. Unless `may_order`, only rank 0
  /// is asked for them.
  [[nodiscard]] store::Fingerprint take(const engine::RunState& state, bool may_order);

 private:
  [[nodiscard]] std::vector<Evaluation> asked_again(std::span<const Evaluation> calls,
                                                    bool derive_all = false);
  [[nodiscard]] Changes compare_calls(const store::Fingerprint& stored, double noise);
  [[nodiscard]] Changes compare_noisy(std::span<const Evaluation> then,
                                      std::span<const Evaluation> now, double noise);

  engine::Workers& workers_;
  std::string model_;
  std::string digest_;
  bool unbiased_;
  /// The calls that were last chosen, and their target. New chains come with a new evaluator.
  std::vector<Evaluation> kept_;
  std::int64_t generation_ = -1;
};

/// Throws an InputError if any rank's model describes itself otherwise, or if those of the first so
/// many ranks differ at one point.
void check_ranks(engine::Workers& workers, std::size_t ranks);

}  // namespace shingle::session
