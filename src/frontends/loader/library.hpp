#pragma once

#include <string>

namespace shingle::loader {

/// A shared library. It stays loaded until the process ends, since models and exceptions hold its
/// code.
class Library {
 public:
  /// A file that cannot be loaded is an InputError.
  explicit Library(std::string path);

  [[nodiscard]] const std::string& path() const { return path_; }

  /// Null if there is no such symbol.
  template <class T>
  [[nodiscard]] T* find(const char* name) const {
    return reinterpret_cast<T*>(address(name));
  }

 private:
  [[nodiscard]] void* address(const char* name) const;

  std::string path_;
  void* handle_;
};

/// Throws an InputError if this process holds the code of another library that had this path.
void check_not_loaded(const std::string& path, const std::string& digest);

}  // namespace shingle::loader
