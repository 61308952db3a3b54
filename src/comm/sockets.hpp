#pragma once

#include <span>

#include "comm/channel.hpp"

namespace shingle::comm {

/// Ranks as processes of one machine, with a stream socket from rank 0 to each. `sockets` has a
/// descriptor for each rank, or -1 where this one has none. They stay the caller's.
[[nodiscard]] std::unique_ptr<Channel> over_sockets(std::size_t rank, std::span<const int> sockets);

}  // namespace shingle::comm
