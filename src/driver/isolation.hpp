#pragma once

#include <sys/types.h>

#include <memory>

#include <shingle/detail/target.hpp>

namespace shingle::driver {

/// A model whose runtime must be told of a fork.
class Forking {
 public:
  [[nodiscard]] virtual pid_t fork_process() const = 0;

 protected:
  ~Forking() = default;
};

/// The model with its calls made in a child process. Where a call of the density does not return in
/// time, it throws kernels::Failure. Where one of derive() does not, the quantities are NaN.
[[nodiscard]] std::unique_ptr<detail::Target> isolated(std::unique_ptr<detail::Target> model,
                                                       double call_seconds);

}  // namespace shingle::driver
