#include "loader/library.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <shingle/types.hpp>

namespace shingle::loader {

Library::Library(std::string path)
    : path_(std::move(path)), handle_(dlopen(path_.c_str(), RTLD_NOW | RTLD_LOCAL)) {
  if (handle_ == nullptr)
    throw InputError(fmt::format("cannot load the model as a plug-in: {}", dlerror()));
}

void* Library::address(const char* name) const { return dlsym(handle_, name); }

}  // namespace shingle::loader
