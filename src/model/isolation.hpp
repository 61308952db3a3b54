// Calls a model in a child process, where a crash, an exit or an exception only fails the call.
#pragma once

#include <sys/types.h>

#include "model/child.hpp"
#include "model/invocation.hpp"

namespace shingle {

/// A model whose runtime must be told of a fork.
class Forking {
 public:
  [[nodiscard]] virtual pid_t fork_process() const = 0;

 protected:
  ~Forking() = default;
};

class Isolation {
 public:
  /// The model must outlive it. A call that takes longer than `call_seconds` fails too.
  Isolation(const detail::Target& model, const detail::Description& about, double call_seconds);

  /// At one point.
  [[nodiscard]] Answer invoke(const Invocation& call);

 private:
  struct Slip;

  /// In the child.
  void serve() const;

  const detail::Target& model_;
  double call_seconds_;
  Child child_;
  Slip& slip_;
  MutableView x_;
  bool told_of_failure_ = false;
};

}  // namespace shingle
