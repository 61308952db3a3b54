// Gathers names such as b[1] and b[2] into arrays.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace shingle::exports {

using Labels = std::vector<std::string>;

struct Array {
  std::string name;
  /// The labels along each of its own dimensions; none for a scalar.
  std::vector<Labels> axes;
  /// Its columns among the draws, the last index running fastest.
  std::vector<std::size_t> columns;
};

/// By the convention of Stan and loo, it holds each observation's log-likelihood.
inline constexpr std::string_view pointwise_name = "log_lik";

[[nodiscard]] std::vector<Array> arrays_of(const Labels& names);
[[nodiscard]] bool is_index(std::string_view label);

}  // namespace shingle::exports
