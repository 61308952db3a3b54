#include "frontends/loader/library.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <map>
#include <mutex>

#include <shingle/types.hpp>

namespace shingle::loader {

Library::Library(std::string path)
    : path_(std::move(path)), handle_(dlopen(path_.c_str(), RTLD_NOW | RTLD_LOCAL)) {
  if (handle_ == nullptr)
    throw InputError(fmt::format("cannot load the model as a plug-in: {}", dlerror()));
}

// The system gives back the code that it loaded first, whatever lies at the path by now.
void check_not_loaded(const std::string& path, const std::string& digest) {
  static std::mutex guard;
  static std::map<std::string, std::string> digests;
  const std::scoped_lock held(guard);
  const bool loaded = dlopen(path.c_str(), RTLD_NOW | RTLD_NOLOAD) != nullptr;
  if (loaded && digests.try_emplace(path, digest).first->second != digest)
    throw InputError(path + " has changed since this process loaded it. Start a new process");
  digests[path] = digest;
}

void* Library::address(const char* name) const { return dlsym(handle_, name); }

}  // namespace shingle::loader
