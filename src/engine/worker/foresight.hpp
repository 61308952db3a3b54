#pragma once

#include <shingle/detail/target.hpp>

namespace shingle::engine {

/// A target that is quicker if it is told of many points before it is asked about each.
class Foresighted {
 public:
  /// `points` are whole states, end to end. Being told changes no answer.
  virtual void foresee(View points) const = 0;
  /// Whether many points take hardly longer than one.
  [[nodiscard]] virtual bool vectorised() const = 0;

 protected:
  ~Foresighted() = default;
};

/// Null for a model that has no use for it.
[[nodiscard]] inline const Foresighted* foresight_of(const detail::Target& model) {
  return dynamic_cast<const Foresighted*>(&model);
}

}  // namespace shingle::engine
