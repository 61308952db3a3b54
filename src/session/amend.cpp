#include "session/amend.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace shingle::session {
namespace {

template <class T>
void take(T& value, const T& given, const T& unset = {}) {
  if (given != unset) value = given;
}

std::string without_spaces(std::string text) {
  std::erase_if(text, [](unsigned char c) { return std::isspace(c) != 0; });
  return text;
}

}  // namespace

Control amended_control(Control control, const Request& request) {
  const Control& given = request.job.options.control;
  const Control usual;
  take(control.n_max, given.n_max);
  control.n_min = std::clamp<std::int64_t>(control.n_max.value_or(control.n_min), 1, control.n_min);
  take(control.pause_share, given.pause_share, usual.pause_share);
  const auto settle = [&]<class T>(T Control::*member, std::optional<T> flag) {
    take(control.*member, given.*member, usual.*member);
    control.*member = flag.value_or(control.*member);
  };
  settle(&Control::gamma1, request.gamma1);
  settle(&Control::gamma2, request.gamma2);
  settle(&Control::n_min, request.n_min);
  return control;
}

Options amended_options(const store::Job& stored, const Request& request) {
  const Options& given = request.job.options;
  if (!request.update) {
    std::string changed = store::fixed_difference(stored.options, given);
    if (without_spaces(request.job.inputs.config_json) != without_spaces(stored.inputs.config_json))
      changed = "--config";
    if (request.job.model != stored.model) changed = fmt::format("model ({})", stored.model);
    if (!changed.empty()) {
      throw InputError(fmt::format(
          "{} holds a run with another {}. Give the same, or another --out", given.out, changed));
    }
  }
  Options options = stored.options;
  if (given.accuracy || given.accuracy_sd) {
    options.accuracy = given.accuracy;
    options.accuracy_sd = given.accuracy_sd;
  }
  take(options.relative_accuracy, given.relative_accuracy);
  take(options.evidence, given.evidence);
  take(options.search, given.search);
  take(options.isolate, given.isolate);
  take(options.call_seconds, given.call_seconds);
  take(options.unbiased, given.unbiased);
  take(options.watch, given.watch);
  take(options.ignore, given.ignore);
  take(options.thin, given.thin);
  take(options.burn_in, given.burn_in);
  options.control = amended_control(stored.options.control, request);
  if (given.replay) options.replay = given.replay;
  for (const std::string& event : given.events) {
    const auto same = [&](const std::string& known) {
      return without_spaces(known) == without_spaces(event);
    };
    if (std::ranges::none_of(options.events, same)) options.events.push_back(event);
  }
  options.max_calls = given.max_calls;
  options.max_steps = given.max_steps;
  options.max_seconds = given.max_seconds;
  return options;
}

}  // namespace shingle::session
