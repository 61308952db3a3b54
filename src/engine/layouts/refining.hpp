// Covers of intervals refine themselves by adding parts, so that every sample goes on serving. A
// span lies across several parts, and a subset in the end of one, towards an overlap that is seldom
// seen.
#pragma once

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

class RefiningLayout : public Layout {
 public:
  explicit RefiningLayout(const Options& options) : options_(options) {}

  [[nodiscard]] std::optional<CoverPlan> after_window(const Survey& now) const final;
  [[nodiscard]] std::optional<CoverPlan> refine(const Survey& now, const Assessment& found,
                                                const ErrorRatios& errors) const final;
  [[nodiscard]] std::string account(const CoveredTarget& target, const RunState& state) const final;

 protected:
  [[nodiscard]] const Cover& asked() const { return options_.cover; }

 private:
  [[nodiscard]] bool may_refine(const Survey& now) const;
  [[nodiscard]] std::int64_t first_samples() const;

  const Options& options_;
};

}  // namespace shingle::engine
