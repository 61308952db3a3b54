#include "driver/amend.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/dates.hpp"
#include "io/repeats.hpp"

namespace shingle::driver {
namespace {

template <class T>
void take(T& value, const T& given, const T& unset = {}) {
  if (given != unset) value = given;
}

std::string without_spaces(std::string text) {
  std::erase_if(text, [](unsigned char c) { return std::isspace(c) != 0; });
  return text;
}

/// A new path overlaps the files before it, and a known path keeps its place.
void merge_files(Amended& amended, const std::vector<DataFile>& given) {
  Inputs& inputs = amended.inputs;
  std::vector<DataFile>& files = inputs.files;
  for (const DataFile& file : given) {
    const auto known = std::ranges::find(files, file.path, &DataFile::path);
    if (known != files.end()) {
      known->bytes = file.bytes;
      known->origin.repeats.clear();
    } else {
      files.push_back({file.path, file.bytes, {.overlaps = true}});
    }
  }
  const auto renewed = [&](const DataFile& file) {
    return file.origin.overlaps && std::ranges::count(given, file.path, &DataFile::path) > 0;
  };
  if (std::ranges::none_of(files, renewed)) return;
  try {
    const std::vector<Table> whole = io::whole_tables(inputs);
    auto repeats = io::repeated_rows(files, whole);
    for (std::size_t k = 0; k < files.size(); ++k) {
      if (!renewed(files[k]) || repeats[k].empty()) continue;
      amended.remarks.push_back(
          fmt::format("{}: {} of its {} rows stand in earlier files, and count once", files[k].path,
                      repeats[k].size(), whole[k].rows()));
      files[k].origin.repeats = std::move(repeats[k]);
    }
  } catch (const InputError&) {
    return;  // a model may read files that are no tables, and reports bad ones itself
  }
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
  take(options.accuracy, given.accuracy);
  take(options.relative_accuracy, given.relative_accuracy);
  take(options.evidence, given.evidence);
  take(options.isolate, given.isolate);
  take(options.call_seconds, given.call_seconds);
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
  options.max_steps = given.max_steps;
  options.max_seconds = given.max_seconds;
  return options;
}

Amended amended_inputs(const store::Job& stored, const Request& request, engine::Workers& workers) {
  const detail::Source& source = workers.source();
  const Inputs& given = request.job.inputs;
  Amended amended{stored.inputs};
  Inputs& inputs = amended.inputs;
  for (const auto& [role, heading] : given.hints.columns) inputs.hints.columns[role] = heading;
  take(inputs.hints.date_order, given.hints.date_order);
  if (source.cumulative() && !given.files.empty()) {
    inputs.files = given.files;
  } else {
    merge_files(amended, given.files);
  }
  take(inputs.until, given.until);
  if (request.no_until) inputs.until.reset();
  if (inputs == stored.inputs) return amended;

  const auto uncut = [&](Inputs all) {
    all.until.reset();
    return workers.source_for(stored.model, all);
  };
  auto now = workers.source_for(stored.model, inputs);
  if (inputs.until && !given.until) {
    // Whoever brings observations from after the stored cut-off means them to count.
    // Sums are compared, since later rows can void earlier ones and make a difference negative.
    if (uncut(inputs)->observations() + source.observations() >
        uncut(stored.inputs)->observations() + now->observations()) {
      amended.remarks.push_back(
          fmt::format("the new data reach past the run's --until {}, so that no longer applies",
                      io::iso(inputs.until.value_or(Date()))));
      inputs.until.reset();
      now = workers.source_for(stored.model, inputs);
    }
  }
  amended.new_data = !now->same_data(source);
  if (!source.cumulative() && now->observations() < source.observations()) {
    amended.remarks.push_back(
        fmt::format("this update withdraws data: {} observations are left of {}",
                    now->observations(), source.observations()));
  }
  if (amended.new_data) {
    // A model may refuse its data only as it is built, which must happen before the run changes.
    static_cast<void>(now->target(now->observations()));
    return amended;
  }
  if (source.cumulative()) return {stored.inputs};
  if (inputs.files.size() == stored.inputs.files.size()) return amended;
  // A mere copy of known rows is not kept, or it could undo their withdrawal later.
  const auto is_copy = [&](const Inputs& others) {
    try {
      return uncut(others)->same_data(inputs.until ? *uncut(inputs) : *now);
    } catch (const InputError&) {
      return false;  // the other files are not enough by themselves
    }
  };
  Inputs without = inputs;
  without.files.resize(stored.inputs.files.size());
  if (is_copy(without)) inputs = std::move(without);
  return amended;
}

}  // namespace shingle::driver
