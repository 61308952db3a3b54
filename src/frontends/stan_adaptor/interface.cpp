// The part of BridgeStan's C interface that loader/stan.cpp calls, for a program that CmdStan has
// translated. Unlike BridgeStan's, a failed call tells a rejected point from a fatal error.
#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <iostream>
#include <map>
#include <memory>
#include <sstream>
#include <stdexcept>

#include "program.hpp"

// The next header needs Eigen as Stan sets it up.
#include <stan/io/json/json_data.hpp>

using stan::model::model_base;

/// stanc writes this.
model_base& new_model(stan::io::var_context& data, unsigned seed, std::ostream* messages);

namespace shingle_stan {

enum Outcome { done = 0, rejected = -1, fatal = -2 };

struct Names {
  std::string joined;
  int count = 0;
};

struct Model {
  const Names& names(bool transformed, bool generated) {
    const auto [entry, fresh] = known_names.try_emplace({transformed, generated});
    Names& found = entry->second;
    if (fresh) {
      std::vector<std::string> list;
      program->constrained_param_names(list, transformed, generated);
      for (const std::string& name : list) found.joined += (found.count++ == 0 ? "" : ",") + name;
    }
    return found;
  }

  std::unique_ptr<model_base> program;
  std::map<std::pair<bool, bool>, Names> known_names;
  std::string free_names;
};

/// No exception may leave the library, which can have a C++ runtime of its own.
template <class Work>
Outcome attempt(char** message, const Work& work) {
  const auto fail = [&](Outcome outcome, const char* cause) {
    if (message != nullptr) *message = strdup(cause);
    return outcome;
  };
  try {
    work();
    return done;
  } catch (const std::domain_error& error) {
    return fail(rejected, error.what());
  } catch (const std::exception& error) {
    return fail(fatal, error.what());
  } catch (...) {
    return fail(fatal, "an exception of unknown type");
  }
}

}  // namespace shingle_stan

using namespace shingle_stan;

extern "C" {

int bs_major_version = 2;
/// Its presence tells the loader that this is shingle's adaptor.
int shingle_stan_adaptor = 1;

Model* bs_model_construct(const char* json, unsigned seed, char** message) {
  Model* model = nullptr;
  attempt(message, [&] {
    std::istringstream text(json == nullptr || *json == '\0' ? "{}" : json);
    stan::json::json_data data(text);
    model = new Model{std::unique_ptr<model_base>(&new_model(data, seed, &std::cerr)), {}, {}};
  });
  return model;
}

void bs_model_destruct(Model* model) { delete model; }

void bs_free_error_msg(char* message) { std::free(message); }

const char* bs_param_names(Model* model, bool transformed, bool generated) {
  return model->names(transformed, generated).joined.c_str();
}

int bs_param_num(Model* model, bool transformed, bool generated) {
  return model->names(transformed, generated).count;
}

int bs_param_unc_num(const Model* model) {
  return static_cast<int>(model->program->num_params_r());
}

const char* bs_param_unc_names(Model* model) {
  if (model->free_names.empty()) {
    std::vector<std::string> list;
    model->program->unconstrained_param_names(list, false, false);
    for (const std::string& name : list)
      model->free_names += (&name == list.data() ? "" : ",") + name;
  }
  return model->free_names.c_str();
}

/// A failed call still gives the values that it reached, and NaN for the rest.
int bs_param_constrain(const Model* model, bool transformed, bool generated, const double* free,
                       double* values, Generator* rng, char** message) {
  Eigen::VectorXd reached;
  Generator unused{};
  const Outcome outcome = attempt(message, [&] {
    model->program->shingle_constrain(transformed, generated, free, reached,
                                      rng == nullptr ? unused : *rng);
  });
  std::copy_n(reached.data(), reached.size(), values);
  return outcome;
}

int bs_log_density_gradient(const Model* model, bool propto, bool jacobian, const double* free,
                            double* value, double* slope, char** message) {
  return attempt(message, [&] {
    if (!jacobian) throw std::invalid_argument("shingle's adaptor always adds the Jacobian");
    *value = model->program->shingle_density(propto, free, slope);
  });
}

int bs_log_density(const Model* model, bool propto, bool jacobian, const double* free,
                   double* value, char** message) {
  return bs_log_density_gradient(model, propto, jacobian, free, value, nullptr, message);
}

Generator* bs_rng_construct(unsigned seed, char** /*message*/) { return new Generator{seed}; }

void bs_rng_destruct(Generator* rng) { delete rng; }

}  // extern "C"
