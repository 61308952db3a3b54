// Flattens a kernel's state for Kernel::save() and load().
#pragma once

#include <Eigen/Core>

#include <algorithm>
#include <stdexcept>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include <shingle/types.hpp>

#include "math/linear_algebra.hpp"

namespace shingle::kernels {

/// Each field is a number, or an array whose size is known before it is read.
template <class... Fields>
void append(std::vector<double>& packed, const std::tuple<Fields&...>& fields) {
  const auto put = [&]<class Field>(const Field& field) {
    if constexpr (std::is_arithmetic_v<Field>) {
      packed.push_back(static_cast<double>(field));
    } else {
      packed.insert(packed.end(), field.data(), field.data() + field.size());
    }
  };
  std::apply([&](const auto&... field) { (put(field), ...); }, fields);
}

template <class... Fields>
std::vector<double> pack(const std::tuple<Fields&...>& fields) {
  std::vector<double> packed;
  append(packed, fields);
  return packed;
}

/// Reads the fields off the front. A kernel that has gained fields takes those only if any numbers
/// are left, and so still opens stored runs.
template <class... Fields>
void take(View& packed, const std::tuple<Fields&...>& fields) {
  const auto next = [&](std::size_t count) {
    if (count > packed.size())
      throw std::runtime_error("the saved state does not belong to this kernel");
    return std::exchange(packed, packed.subspan(count)).first(count);
  };
  const auto read = [&]<class Field>(Field& field) {
    if constexpr (std::is_arithmetic_v<Field>) {
      field = static_cast<Field>(next(1)[0]);
    } else {
      std::ranges::copy(next(static_cast<std::size_t>(field.size())), field.data());
    }
  };
  std::apply([&](auto&... field) { (read(field), ...); }, fields);
}

}  // namespace shingle::kernels
