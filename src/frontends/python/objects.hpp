// Python objects as the engine holds and calls them. It runs without the interpreter's lock.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <memory>
#include <span>
#include <string>

#include <shingle/types.hpp>

namespace shingle::python {

namespace nb = nanobind;

/// May be copied and dropped without the lock.
using Held = std::shared_ptr<const nb::object>;
[[nodiscard]] Held hold(nb::object object);

/// Ends the run wherever it is thrown. The engine forgives a runtime_error at a far point.
struct Fatal final : std::exception {
  explicit Fatal(std::string text) : message(std::move(text)) {}
  [[nodiscard]] const char* what() const noexcept override { return message.c_str(); }

  std::string message;
};

/// Throws what the engine knows such an exception by. `at` is the place of a call of the model.
[[noreturn]] void translate(const nb::python_error& error, const std::string& at = {});

/// Does the work under the lock.
template <class Work>
auto in_python(const Work& work) {
  const nb::gil_scoped_acquire lock;
  try {
    return work();
  } catch (const nb::python_error& error) {
    translate(error);
  }
}

/// The memory of a contiguous array, for as long as that lives.
[[nodiscard]] std::span<std::byte> memory_of(nb::handle array);

template <class Values>
[[nodiscard]] nb::bytes bytes_of(const Values& values) {
  return nb::bytes(values.data(), std::span(values).size_bytes());
}

/// With a mark in place of any bytes that are no UTF-8.
[[nodiscard]] nb::str text_of(std::string_view text);

}  // namespace shingle::python
