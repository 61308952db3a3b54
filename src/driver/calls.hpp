// Knows where the model is being called, so that whatever ends a call can name the point.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "engine/worker/worker.hpp"

namespace shingle::driver {

/// Marks a call of the model on this thread, for as long as it exists.
class Call {
 public:
  Call(std::span<const Parameter> parameters, View x);
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  ~Call();

  /// Such as " at a=1, b=2", or empty outside a call. It allocates nothing, so it serves after a
  /// crash too. It lasts until this thread asks again.
  [[nodiscard]] static const char* place();

 private:
  std::span<const Parameter> parameters_;
  View x_;
  const Call* outer_;
};

/// Its models mark their calls, and add the point to the message of what they throw.
[[nodiscard]] engine::ModelMaker marking_calls(engine::ModelMaker make_model);

/// The model's own object, if this is one of those.
[[nodiscard]] const detail::Target& unmarked(const detail::Target& target);

}  // namespace shingle::driver
