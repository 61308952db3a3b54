// The module shingle._engine. shingle/_engine.pyi describes its functions.
#include "base/terminal.hpp"
#include "base/text.hpp"
#include "comm/launch.hpp"
#include "frontends/command/commands.hpp"
#include "frontends/export/export.hpp"
#include "frontends/loader/loader.hpp"
#include "frontends/python/model.hpp"
#include "frontends/python/ranks.hpp"
#include "frontends/python/result.hpp"
#include "io/tables/row_keys.hpp"
#include "io/tables/row_lists.hpp"
#include "model/overflow.hpp"
#include "session/folder.hpp"
#include "session/ranks.hpp"
#include "session/signals.hpp"
#include "store/reading.hpp"

namespace shingle::python {
namespace {

using Words = std::vector<std::string>;

std::vector<const char*> as_argv(const std::vector<nb::bytes>& words) {
  std::vector<const char*> argv{"shingle"};
  for (const nb::bytes& word : words) argv.push_back(word.c_str());
  return argv;
}

Words stored_history(const std::filesystem::path& folder) {
  Words lines;
  store::read_stored(session::store_in(folder), [&](const store::Store& run) {
    lines.clear();
    for (auto& [target, line] : run.history()) lines.push_back(std::move(line));
  });
  return lines;
}

nb::object stored_model(const nb::bytes& folder) {
  if (!session::holds_run(folder.c_str())) return nb::none();
  store::Job job;
  store::read_stored(session::store_in(folder.c_str()),
                     [&](const store::Store& run) { job = run.job(); });
  nb::list contents;
  for (const DataFile& file : job.inputs.files)
    contents.append(nb::make_tuple(text_of(file.path), bytes_of(file.bytes)));
  return nb::make_tuple(text_of(job.model), contents);
}

using Segments = std::vector<std::pair<std::string, nb::object>>;

void read_segments(const nb::bytes& folder, const Segments& segments) {
  store::read_stored(session::store_in(folder.c_str()), [&](const store::Store& run) {
    for (const auto& [digest, room] : segments) run.read_segment(digest, memory_of(room));
  });
}

std::string_view text_in(nb::handle array) {
  const std::span<std::byte> memory = memory_of(array);
  return {reinterpret_cast<const char*>(memory.data()), memory.size()};
}

/// They last as long as the loader's data.
std::vector<store::Segment> segments_from(const nb::object& load, const nb::object& files) {
  std::vector<store::Segment> segments;
  for (const auto& [digest, array] : nb::cast<Segments>(load.attr("segments")(files)))
    segments.push_back({digest, text_in(array)});
  return segments;
}

using Columns = std::pair<std::vector<nb::object>, std::size_t>;

io::RowIds row_ids(const Columns& table) {
  io::RowIds ids(table.second);
  for (const nb::object& column : table.first) {
    const std::string_view cells = text_in(column);
    for (std::size_t row = 0; row < ids.size(); ++row) {
      const std::size_t size = cells.size() / ids.size();
      ids[row] =
          io::joined(ids[row], std::hash<std::string_view>()(cells.substr(row * size, size)));
    }
  }
  return ids;
}

std::vector<DataFile> files_from(const nb::object& pairs) {
  std::vector<DataFile> files;
  for (const nb::handle pair : pairs) {
    const auto [path, content] = nb::cast<std::pair<std::string, nb::bytes>>(pair);
    files.push_back({path, {content.c_str(), content.size()}});
  }
  return files;
}

/// Adds to the command's arguments what no word can say. `call` is a Call of shingle/_call.py.
void complete(session::Request& request, const nb::object& call) {
  std::ranges::move(files_from(call.attr("files")), std::back_inserter(request.job.inputs.files));
  if (const nb::object stored = call.attr("stored"); !stored.is_none()) {
    request.script = {files_from(stored.attr("files")),
                      segments_from(call.attr("load"), stored.attr("files")),
                      segments_from(call.attr("load"), call.attr("files")),
                      nb::cast<bool>(stored.attr("differs"))};
  }
  const auto show = [&call](const std::string& text) {
    try {
      in_python([&] { call.attr("show")(text_of(text)); });
    } catch (const Fatal&) {
      return;  // a closed terminal is no reason to end a run, and a destructor writes here too
    }
  };
  request.screen = {show, nb::cast<bool>(call.attr("redraws"))};
  if (call.attr("on_target").is_none()) return;
  request.job.options.on_target = [&call](const Result& result) {
    in_python([&] { call.attr("report_target")(result_fields(result, {})); });
  };
}

Result lead(std::span<const char* const> argv, const nb::object& call, engine::Workers& workers,
            Words& history) {
  cli::Arguments arguments =
      cli::parse(static_cast<int>(argv.size()), argv.data(), cli::FolderIs::optional);
  in_python([&] { complete(arguments.request, call); });
  const std::string folder = arguments.request.job.options.out;
  if (folder.empty())
    arguments.request.on_history = [&](const std::string& line) { history.push_back(line); };
  Result last;
  cli::sample(arguments, workers, [&](const Result& result) {
    last = result;
    return cli::met;
  });
  if (!folder.empty()) history = stored_history(folder);
  return last;
}

nb::dict run(const nb::object& call, const nb::object& ranks, const std::vector<int>& signals) {
  const auto words = nb::cast<std::vector<nb::bytes>>(call.attr("words"));
  const auto argv = as_argv(words);
  const nb::object load = call.attr("load");
  const auto make_model = [&](const std::string& model, const Inputs& inputs) {
    return model == store::python_model && !load.is_none() ? source_from(load, inputs)
                                                           : loader::make_model(model, inputs);
  };
  const auto digest = nb::cast<std::string>(call.attr("digest"));
  const auto transport = transport_from(ranks);
  std::optional<session::StopSignals> listening;
  if (!signals.empty())
    listening.emplace(signals, session::StopSignals::SecondInterrupt::goes_to_the_old_handler);
  Words history;
  Result result;
  std::exception_ptr failure;
  try {
    const nb::gil_scoped_release unlocked;
    result = session::shared_result(
        *transport, make_model, {},
        [&](engine::Workers& workers) { return lead(argv, call, workers, history); }, digest);
  } catch (...) {
    failure = std::current_exception();
  }
  call.attr("signal") = listening ? session::StopSignals::caught() : 0;
  if (failure) std::rethrow_exception(failure);
  return result_fields(result, history);
}

int command(const std::vector<nb::bytes>& words, const nb::object& connect) {
  const auto argv = as_argv(words);
  const nb::gil_scoped_release unlocked;
  return cli::main(static_cast<int>(argv.size()), argv.data(),
                   {[&] { return in_python([&] { return transport_from(connect()); }); }, [] {}});
}

void raise_in_python(const std::exception_ptr& failure, void* /*unused*/) {
  const auto set = [](const char* kind, const std::exception& error) {
    PyErr_SetObject(nb::module_::import_("shingle._errors").attr(kind).ptr(),
                    text_of(io::printable(error.what())).ptr());
  };
  try {
    std::rethrow_exception(failure);
  } catch (const InputError& error) {
    set("InputError", error);
  } catch (const std::exception& error) {
    set("RunError", error);
  }
}

}  // namespace
}  // namespace shingle::python

NB_MODULE(_engine, module) {
  using namespace shingle;
  using namespace shingle::python;
  nb::register_exception_translator(raise_in_python);
  module.attr("version") = SHINGLE_VERSION;
  module.def("run", run, nb::arg("call"), nb::arg("ranks").none(), nb::arg("signals"));
  module.def("command", command);
  module.def("load", [](const nb::bytes& folder) {
    return result_fields(exports::read_with_draws(folder.c_str()), stored_history(folder.c_str()));
  });
  module.def("stored_model", stored_model);
  module.def("read_segments", read_segments);
  module.def("rows_lost", [](const Columns& earlier, const Columns& later) {
    return io::rows_lost(row_ids(earlier), row_ids(later));
  });
  module.def("report_arithmetic", [](const std::string& kind, int /*status*/) {
    reported_flags |= kind == "overflow"    ? FE_OVERFLOW
                      : kind == "underflow" ? FE_UNDERFLOW
                                            : FE_DIVBYZERO;
  });
  module.def("take_overflow", take_overflow);
  module.def("check_count", detail::check_count);
  module.def("places_of",
             [](const std::vector<std::string>& uses, const std::vector<std::string>& names) {
               std::vector<Parameter> parameters;
               for (const std::string& name : names) parameters.push_back({name});
               return detail::places_of(uses, parameters);
             });
  module.def("printable", [](const std::string& text) { return io::printable(text); });
  module.def("flags_of", cli::flags_of);
  module.def("suggest",
             [](const std::string& word, const Words& known) { return io::suggest(word, known); });
  module.def("launch_size", comm::launch_size);
  module.def("speaks_for_all", comm::speaks_for_all);
  module.def("check_launch", comm::check_launch);
}
