#include "frontends/loader/loader.hpp"

#include <fmt/format.h>

#include <filesystem>

#include <shingle/plugin.hpp>

#include "base/files.hpp"
#include "frontends/loader/stan.hpp"
#include "frontends/loader/stan_program.hpp"
#include "models/catalogue.hpp"
#include "store/records.hpp"

namespace shingle::loader {

bool is_path(const std::string& model) { return model.find_first_of("/.") != std::string::npos; }

std::string resolve(const std::string& model) {
  if (model == store::python_model) return model;
  return is_path(model) ? std::filesystem::absolute(model).lexically_normal().string()
                        : models::find(model).name;
}

std::string library_of(const std::string& model) {
  return model.ends_with(".stan") ? compiled_stan_program(model).string() : model;
}

std::string digest_of(const std::string& model) {
  if (!io::is_on_disk(model)) return {};
  if (model.ends_with(".stan")) return program_digest(model);
  std::string digest = io::digest_of(io::read_file(model));
  check_not_loaded(model, digest);
  return digest;
}

bool is_stan(const std::string& model) {
  return is_path(model) && has_stan_interface(Library(library_of(model)));
}

std::unique_ptr<detail::Source> make_model(const std::string& model, const Inputs& inputs) {
  if (model == store::library_model) {
    throw InputError(
        "this run was made by a program of its own. Continue it there, with Options::resume, or "
        "name the model's plug-in with --model");
  }
  if (model == store::python_model) {
    throw InputError(
        "a Python model runs from Python: give its function to shingle.run() or shingle.update()");
  }
  if (!is_path(model)) return models::find(model).load(inputs);
  const Library library(library_of(model));
  if (has_stan_interface(library)) return load_stan(library, inputs);
  const auto entry = library.find<const detail::Plugin*()>("shingle_plugin");
  if (entry == nullptr) {
    throw InputError(
        model + " is no plug-in: it has neither SHINGLE_PLUGIN(Model) nor BridgeStan's interface");
  }
  const detail::Plugin& plugin = *entry();
  if (plugin.version != detail::plugin_version) {
    throw InputError(fmt::format(
        "{} was built for plug-in version {}, and this shingle has version {}: rebuild it", model,
        plugin.version, detail::plugin_version));
  }
  if (plugin.layout != detail::plugin_layout) {
    throw InputError(
        model +
        " was built with another C++ standard library than shingle, or with its debug mode");
  }
  return plugin.load(inputs);
}

}  // namespace shingle::loader
