// Keeps a stored run from going on under another model. A model is known by its code where that
// can be read, and always by what it gives at some dozens of points.
#pragma once

#include "engine/coordinator/coordinator.hpp"
#include "store/records.hpp"

namespace shingle::driver {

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

/// What the chains that a checkpoint has fetched can add.
struct ChainPoints {
  void add(const engine::ChainState& chain);

  std::vector<kernels::Evaluation> positions;
  std::vector<kernels::Evaluation> refused;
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

  /// Of the present target. Under `thorough` it looks at the newest samples, even if that takes
  /// calls.
  [[nodiscard]] store::Fingerprint take(const engine::Coordinator& run, const ChainPoints& chains,
                                        bool thorough);
  /// The last one, with what the calls since then add. It gives the workers no order.
  [[nodiscard]] store::Fingerprint with_journal(const engine::Journal& journal) const;

 private:
  [[nodiscard]] std::vector<engine::Answer> call(engine::order::Try order);
  [[nodiscard]] std::vector<kernels::Evaluation> answered(std::vector<kernels::Evaluation> points,
                                                          std::vector<engine::Question> questions);
  [[nodiscard]] std::vector<double> estimates_at(std::span<const kernels::Evaluation> samples);
  [[nodiscard]] Changes compare_calls(const store::Fingerprint& stored, double noise);
  [[nodiscard]] Changes compare_noisy(const std::vector<kernels::Evaluation>& then,
                                      std::span<const kernels::Evaluation> now,
                                      const std::vector<engine::Question>& questions, double noise);
  void look_at(std::vector<kernels::Evaluation> samples, std::vector<kernels::Evaluation> refused);
  /// Takes other samples, if the model may be called at them or need not be.
  void renew(const ChainPoints& chains, const std::vector<kernels::Evaluation>& refused,
             bool may_call);

  engine::Workers& workers_;
  std::string model_;
  std::string digest_;
  bool unbiased_;
  store::Fingerprint print_;
  /// The target and the epoch that it is for.
  std::pair<std::int64_t, std::int64_t> subject_{-1, -1};
  /// Whether it has samples, and not just the chains' positions.
  bool sampled_ = false;
  /// Points past walls that are yet to be found.
  std::vector<kernels::Evaluation> refused_;
  /// Whether the last calls were too quick to hold up a stop.
  bool quick_ = false;
};

/// Throws an InputError if the ranks' models differ at one point.
void check_ranks(engine::Workers& workers);

}  // namespace shingle::driver
