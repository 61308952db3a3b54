// Turns a model into a shared library for `shingle run ./model.so`.
#pragma once

#include <memory>

#include <shingle/detail/adapter.hpp>

namespace shingle::detail {

/// Rises whenever a type that crosses between a plug-in and the engine changes its layout.
inline constexpr int plugin_version = 3;

struct Plugin {
  /// Stays first in every release.
  int version;
  /// Differs between standard libraries, and in their debug modes.
  std::size_t layout;
  std::unique_ptr<Source> (*load)(const Inputs&);
};

inline constexpr std::size_t plugin_layout = sizeof(Inputs) + (sizeof(Description) << 16U);

}  // namespace shingle::detail

/// Use once, outside any namespace.
#define SHINGLE_PLUGIN(...)                                                                   \
  extern "C" __attribute__((visibility("default"))) const ::shingle::detail::Plugin*          \
  shingle_plugin() {                                                                          \
    static constexpr ::shingle::detail::Plugin plugin{::shingle::detail::plugin_version,      \
                                                      ::shingle::detail::plugin_layout,       \
                                                      &::shingle::detail::load<__VA_ARGS__>}; \
    return &plugin;                                                                           \
  }
