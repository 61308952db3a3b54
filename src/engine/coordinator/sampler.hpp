// All that the coordinator knows of a way to sample. src/samplers/table.cpp lists them.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "engine/layouts/layout.hpp"
#include "engine/rules/importance.hpp"

namespace shingle::engine {

class Run;

/// The phase of the next round, or the end of a run that falls short.
using Next = std::variant<Phase, Ending>;

/// Of a stand-in's correction. No more of its samples would lessen them.
struct CorrectionErrors {
  /// For each column of a sample's row.
  std::vector<double> means = {};
  /// For each variable in turn, of the mass under each of the usual quantiles.
  std::vector<double> shares_below = {};
  double log_evidence = 0;
};

/// What the rules must allow for in a sampler's present samples.
struct Design {
  /// Fewer could look precise, and be wrong.
  std::int64_t least_samples = 0;
  /// Of the first part's samples: a shorter batch would miss a dependence that no variable shows.
  double least_batch_share = 0;
  std::vector<SoughtEvent> sought = {};
  /// Whether what it has learnt spares it a fresh start, if no samples are carried to a new target.
  bool tempers = false;
  /// About what audit() is yet to take.
  std::int64_t calls_owed = 0;
  /// Set if they are a stand-in's. They then cost no call, and say nothing of another target.
  bool stands_in = false;
  CorrectionErrors correction = {};
};

/// It calls the model only through the run, and keeps its own state.
class Sampler {
 public:
  virtual ~Sampler() = default;

  [[nodiscard]] virtual Design design(const Run& /*run*/) const { return {}; }
  /// Null, unless it lays the run's kind of cover in a way of its own.
  [[nodiscard]] virtual std::unique_ptr<const Layout> layout(const Run& /*run*/) const {
    return nullptr;
  }

  /// Before the first new sample of each target.
  virtual void open(Run& /*run*/) {}
  /// One round of warm-up.
  [[nodiscard]] virtual Next adapt(Run& run) = 0;
  /// Gives blocks to chains that take no steps of their own. False once they lack none.
  virtual bool draw(Run& /*run*/) { return false; }
  /// After each assessment. True if it has set other goals.
  virtual bool refine(Run& /*run*/) { return false; }
  /// Before any error is given: looks for mass that the samples lack, unless it has done so.
  /// Empty if they stand.
  [[nodiscard]] virtual std::optional<Next> audit(Run& /*run*/) { return {}; }
  /// Adds what only it knows to a closing result.
  virtual void describe(Result& /*result*/, const Run& /*run*/) const {}

  /// Forgets the target's shape, since the chains are new or the target is far from the last.
  virtual void restart(const Run& /*run*/) {}
  /// Takes what may still serve from a run whose model has been replaced. False if nothing does.
  virtual bool inherit(std::string_view /*saved*/, const Run& /*run*/) { return false; }
  /// The model may now derive other values than it did.
  virtual void forget_quantities() {}

  /// It must go on from these to the bit.
  [[nodiscard]] virtual std::string save() const { return {}; }
  virtual void load(std::string_view /*saved*/) {}
};

/// The kernels that could take the run's present target and cover, the best first.
[[nodiscard]] std::vector<std::string> able_kernels(const Run& run);
/// The one that is to. Throws an InputError if a new run has asked for one that cannot.
[[nodiscard]] std::string best_kernel(const Run& run);
/// Whether a tail cover would have a sampler that lays it by itself.
[[nodiscard]] bool could_seek_events(const Run& run);
/// The same for a temperature cover, if the run is free to turn to one.
[[nodiscard]] bool could_temper(const Run& run);

/// For a name from best_kernel(). A model's own kernels are run as any other.
[[nodiscard]] std::unique_ptr<Sampler> make_sampler(const Run& run, const std::string& kernel);

/// Under a budget, spends the first calls on a rough answer, in case the rest do not suffice.
void sketch_first(Run& run);

}  // namespace shingle::engine
