#pragma once

#include "engine/worker/transport.hpp"
#include "frontends/python/objects.hpp"

namespace shingle::python {

/// From None for one process, or a Sockets or an MpiChannel of shingle/_ranks.py.
[[nodiscard]] std::unique_ptr<engine::Transport> transport_from(const nb::object& ranks);

}  // namespace shingle::python
