// What a later command's files do to a stored run's data.
#pragma once

#include "engine/worker/workers.hpp"
#include "session/request.hpp"

namespace shingle::session {

struct NewData {
  Inputs inputs;
  /// Whether the model finds other data in them than in the stored inputs.
  bool differ = false;
  /// Whether they are the stored observations and more.
  bool add_only = false;
  /// Whether stored rows are gone from them.
  bool withdraw = false;
  /// For the user, if something was decided for them.
  std::vector<std::string> remarks = {};
};

/// `before` is the model on the stored inputs. It is an InputError if rows might be lost or counted
/// twice by accident.
[[nodiscard]] NewData new_data(const store::Job& stored, const detail::Source& before,
                               const Request& request, engine::Workers& workers);

}  // namespace shingle::session
