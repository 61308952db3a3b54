#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include <shingle/types.hpp>

namespace shingle {

/// A model's constants: one JSON object. A missing or mistyped value throws an InputError that
/// names the key.
class Config {
 public:
  using Matrix = std::vector<std::vector<double>>;

  Config() : Config("{}", "--config") {}
  /// `source` names the text in error messages.
  Config(std::string_view json, std::string source);

  [[nodiscard]] bool has(std::string_view key) const;
  [[nodiscard]] double number(std::string_view key) const;
  [[nodiscard]] double number(std::string_view key, double fallback) const;
  [[nodiscard]] std::vector<double> numbers(std::string_view key) const;
  /// A list of rows of equal length.
  [[nodiscard]] Matrix matrix(std::string_view key) const;
  [[nodiscard]] std::vector<Matrix> matrices(std::string_view key) const;

  /// Refuses any other key, so that a mistyped one is not passed over.
  void allow_only(const std::vector<std::string>& keys) const;
  [[nodiscard]] InputError error(std::string_view key, std::string_view cause) const;

 private:
  struct Content;
  std::shared_ptr<const Content> content_;
};

}  // namespace shingle
