// Which options a later command may change in a stored run.
#pragma once

#include "session/request.hpp"

namespace shingle::session {

/// With what the request sets. A low ceiling on the samples lowers their floor too.
[[nodiscard]] Control amended_control(Control control, const Request& request);

/// Refuses a change to anything that the stored samples depend on.
[[nodiscard]] Options amended_options(const store::Job& stored, const Request& request);

}  // namespace shingle::session
