// Flattens a kernel's state for Kernel::save() and load(), and views Eigen vectors as spans.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <stdexcept>
#include <tuple>
#include <type_traits>
#include <vector>

#include <shingle/types.hpp>

namespace shingle::kernels {

inline MutableView view(Eigen::VectorXd& vector) {
  return {vector.data(), static_cast<std::size_t>(vector.size())};
}

/// Each field is a number or an Eigen object whose size is fixed by the dimension.
template <class... Fields>
std::vector<double> pack(const std::tuple<Fields&...>& fields) {
  std::vector<double> packed;
  const auto put = [&]<class Field>(const Field& field) {
    if constexpr (std::is_arithmetic_v<Field>) {
      packed.push_back(static_cast<double>(field));
    } else {
      packed.insert(packed.end(), field.data(), field.data() + field.size());
    }
  };
  std::apply([&](const auto&... field) { (put(field), ...); }, fields);
  return packed;
}

template <class... Fields>
void unpack(View packed, const std::tuple<Fields&...>& fields) {
  if (packed.size() != pack(fields).size()) {
    throw std::runtime_error("the saved state does not belong to this kernel");
  }
  const auto take = [&]<class Field>(Field& field) {
    if constexpr (std::is_arithmetic_v<Field>) {
      field = static_cast<Field>(packed[0]);
      packed = packed.subspan(1);
    } else {
      std::copy_n(packed.begin(), field.size(), field.data());
      packed = packed.subspan(static_cast<std::size_t>(field.size()));
    }
  };
  std::apply([&](auto&... field) { (take(field), ...); }, fields);
}

}  // namespace shingle::kernels
