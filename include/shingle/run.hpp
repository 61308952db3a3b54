// Runs a model. Under mpirun every rank makes the same call; rank 0's inputs and options count.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <utility>

#include <shingle/detail/adapter.hpp>
#include <shingle/options.hpp>
#include <shingle/result.hpp>

namespace shingle {
namespace detail {

/// `communicator` is a Fortran handle, which spares this header MPI's own.
Result run(const Loader& load, const Inputs& inputs, const Options& options,
           std::optional<int> communicator);

template <class M>
Loader loader_of(M model) {
  return [held = std::make_shared<const M>(std::move(model))](const Inputs&) {
    return std::make_unique<FixedSource<M>>(held);
  };
}

}  // namespace detail

/// Samples a model that the caller has built. A failure on any rank is thrown on all.
template <class M>
Result run(M model, const Options& options = {}) {
  return detail::run(detail::loader_of(std::move(model)), {}, options, {});
}

/// Builds the model from data or a configuration, as a plug-in is built, so that it can stream.
template <class M>
Result run_on(const Inputs& inputs, const Options& options = {}) {
  return detail::run(detail::load<M>, inputs, options, {});
}

/// On rank 0, prints what the command would.
void print(const Result& result);

/// The text of summary.json.
[[nodiscard]] std::string to_json(const Result& result);

}  // namespace shingle
