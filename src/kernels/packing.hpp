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

/// A saved state may lack the last `optional_numbers`, which then keep their values. So a kernel
/// can gain fields and still open stored runs.
template <class... Fields>
void unpack(View saved, const std::tuple<Fields&...>& fields, std::size_t optional_numbers = 0) {
  std::vector<double> whole = pack(fields);
  if (saved.size() > whole.size() || saved.size() + optional_numbers < whole.size()) {
    throw std::runtime_error("the saved state does not belong to this kernel");
  }
  std::ranges::copy(saved, whole.begin());
  View packed = whole;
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
