#pragma once

#include <shingle/detail/target.hpp>

#include "frontends/python/objects.hpp"

namespace shingle::python {

/// `load` takes the content of the files, and returns a Source of shingle/_source.py.
[[nodiscard]] std::unique_ptr<detail::Source> source_from(const nb::object& load,
                                                          const Inputs& inputs);

}  // namespace shingle::python
