#include "frontends/command/arguments.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "base/text.hpp"
#include "engine/layouts/table.hpp"
#include "frontends/command/values.hpp"

namespace shingle::cli {
namespace {

using Command = Arguments::Command;
using Text = const std::string&;

constexpr const char* examples = R"(Examples:
  mpirun -n 2 shingle run football --example --out runs/demo
  mpirun -n 8 shingle run football --data seasons/*.csv --from 2010-07-01 --every 7d --out runs/epl
  shingle run gamma --prob 'x[1]>30' --cover tail --relative-accuracy 0.05 --out runs/tail
  shingle run ./model.so --data records.csv --accuracy 0.001 --out runs/mine
  shingle update runs/epl --data seasons/this-season.csv
  shingle report runs/epl
  shingle export runs/epl draws.nc

Exit codes: 0 the bound is met; 2 bad usage or input; 3 stopped short of the bound; 1 other failure.)";

/// Adds flags to one group of a command's help. Values arrive as text, for our own readers to
/// check.
class Flags {
 public:
  Flags(CLI::App& app, std::string group) : app_(app), group_(std::move(group)) {}

  CLI::Option* text(Text name, Text value, Text help, const std::function<void(Text)>& take) {
    return app_.add_option_function<std::string>(name, take, help)
        ->option_text(value)
        ->group(group_);
  }

  CLI::Option* repeated(Text name, Text value, Text help, const std::function<void(Text)>& take) {
    const auto each = [take](const std::vector<std::string>& values) {
      std::ranges::for_each(values, take);
    };
    return app_.add_option_function<std::vector<std::string>>(name, each, help)
        ->option_text(value)
        ->group(group_)
        ->allow_extra_args(false);
  }

  template <class Target>
  void real(Text name, Text value, Text help, Target& target) {
    text(name, value, help, [&target, name](Text given) {
      target = read_real(name.substr(0, name.find(',')), given);
    });
  }

  template <class Target>
  void count(Text name, Text value, Text help, Target& target) {
    text(name, value, help, [&target, name](Text given) { target = read_count(name, given); });
  }

  void flag(Text name, Text help, bool& target) {
    app_.add_flag(name, target, help)->group(group_);
  }

 private:
  CLI::App& app_;
  std::string group_;
};

class Parser {
 public:
  explicit Parser(FolderIs folder) : folder_(folder) {
    app_.footer(examples);
    app_.set_version_flag("--version", "shingle " SHINGLE_VERSION);
    app_.allow_extras();
    app_.get_formatter()->column_width(28);
    app_.require_subcommand(0, 1);

    CLI::App& run = add(Command::run, "run", "Start a run");
    run.add_option("MODEL", job().model,
                   "A built-in name, or the path of a plug-in or a Stan model")
        ->required()
        ->type_name("");
    add_start_flags(run);
    add_shared_flags(run, false);

    CLI::App& update = add_on_folder(Command::update, "update",
                                     "Finish a stored run, tighten its bound, or give it new data");
    Flags own(update, "Run");
    own.flag("--follow", "Keep watching the data files", arguments_.follow);
    own.text("--model", "PATH", "The run's plug-in or Stan program, if it has moved or changed",
             [this](Text path) { job().model = path; });
    add_shared_flags(update, true);

    Flags(add_on_folder(Command::show, "show", "Print a run's estimates"), "Options")
        .flag("--all", "Do not cut long tables", arguments_.all);
    const std::string force = "Replace the file even if shingle did not make it";
    Flags(add_on_folder(Command::report, "report", "Write DIR/report.html"), "Options")
        .flag("--force", force, arguments_.force);
    CLI::App& draws = add_on_folder(Command::export_draws, "export", "Write a run's draws");
    draws.add_option("FILE", arguments_.export_file, "Ends in .csv or .nc")
        ->required()
        ->type_name("");
    Flags choices(draws, "Options");
    choices.flag("--weighted", "Keep the weights, as .log_weight, instead of resampling",
                 arguments_.weighted);
    choices.flag("--path", "Write the hidden path of `volatility` instead", arguments_.path);
    choices.flag("--force", force, arguments_.force);
    draws.get_option("--path")->excludes("--weighted");
    add(Command::models, "models", "List the built-in models");
  }

  Arguments parse(int count, const char* const* words) && {
    if (count > 1 && words[1][0] != '-') check_command(words[1]);
    try {
      app_.parse(count, words);
    } catch (const CLI::CallForHelp&) {
      return help(app_.help());
    } catch (const CLI::CallForVersion& version) {
      return help(std::string(version.what()) + '\n');
    } catch (const CLI::ParseError& error) {
      refuse_extras();
      throw InputError(fmt::format("{}; see --help", error.what()));
    }
    refuse_extras();
    if (arguments_.command == Command::help) throw InputError("name a command\n" + app_.help());
    finish();
    return std::move(arguments_);
  }

  [[nodiscard]] std::vector<std::string> flags_of(Text command) const {
    std::vector<std::string> flags;
    for (const CLI::Option* option : app_.get_subcommand(command)->get_options()) {
      for (Text name : option->get_lnames()) flags.push_back("--" + name);
    }
    return flags;
  }

 private:
  session::Request& request() { return arguments_.request; }
  store::Job& job() { return request().job; }
  Options& options() { return job().options; }

  static Arguments help(std::string text) {
    Arguments arguments;
    arguments.text = std::move(text);
    return arguments;
  }

  CLI::App& add(Command command, Text name, Text purpose) {
    CLI::App& app = *app_.add_subcommand(name, purpose);
    app.callback([this, command] { arguments_.command = command; });
    return app;
  }

  CLI::App& add_on_folder(Command command, Text name, Text purpose) {
    CLI::App& app = add(command, name, purpose);
    app.add_option("DIR", options().out, "The run's folder")->required()->type_name("");
    return app;
  }

  void add_start_flags(CLI::App& app) {
    Options& o = options();
    Flags run(app, "Run");
    run.text("--out", "DIR", "The run's folder (required)", [&o](Text path) { o.out = path; })
        ->required(folder_ == FolderIs::required);
    run.flag("--resume", "Continue the run in DIR if there is one", o.resume);
    run.text("--seed", "S", "Default: a fresh one", [&o](Text seed) { o.seed = read_seed(seed); });

    Flags data(app, "Data");
    data.flag("--example", "Use the model's own simulated example", arguments_.example);
    data.text("--config", "JSON", "The model's constants: a file, or JSON text",
              [this](Text json) { arguments_.config = json; });
    data.text("--from", "DATE|N", "Replay: start on the data before this",
              [this](Text from) { from_ = read_from(from); });

    Flags cover(app, "Cover");
    cover.repeated("--cover", "SPEC", engine::cover_words() + " or 'x=-inf:3.6,3:inf'",
                   [this](Text spec) { covers_.push_back(spec); });
    cover.repeated("--cover-over", "NAME",
                   "quantiles: cut along this (repeatable; default: the first)",
                   [&o](Text name) { o.cover.over.push_back(name); });
    cover.real("--overlap", "P", "quantiles: each overlap's probability", o.cover.overlap);
    cover.flag("--bridge", "Weigh the parts by bridge sampling; gives the evidence",
               o.cover.bridge);
    cover.text("--masses", "P,P,...", "The parts' probabilities, where they are known",
               [&o](Text list) {
                 for (const std::string_view mass : io::split(list, ','))
                   o.cover.masses.push_back(read_real("--masses", mass));
               });

    Flags chains(app, "Chains");
    chains.text("--kernel", "NAME", "Default: the best that the model allows",
                [&o](Text name) { o.kernel = name; });
    chains.count("--chains", "C", "Default: at least 8, two a part and one a rank", o.chains);
    chains.count("--particles", "N", "For an estimated likelihood (default: measured)",
                 o.particles);
    chains.text("--init", "LO:HI", "Range of starting points, unconstrained; write --init=-9:9",
                [&o](Text range) { o.init = read_interval("--init", range); });
  }

  void add_shared_flags(CLI::App& app, bool update) {
    Options& o = options();
    Inputs& inputs = job().inputs;
    Flags data(app, "Data");
    data.repeated("--data", "FILE...", "Data files",
                  [&inputs](Text path) { inputs.files.push_back({path}); })
        ->allow_extra_args();
    data.text("--until", update ? "DATE|none" : "DATE", "Ignore what was observed on or after DATE",
              [this, update](Text date) {
                request().no_until = update && date == "none";
                if (!request().no_until) job().inputs.until = read_date("--until", date);
              });
    data.text("--every", "7d|N", "Replay: reveal so many days or observations at a time",
              [this](Text every) { every_ = read_every(every); });
    data.repeated("--column", "ROLE=NAME", "Name a column that is not recognised",
                  [&inputs](Text pair) { inputs.hints.columns.insert(read_column(pair)); });
    data.text("--date-order", "dmy|mdy", "For dates that fit both orders",
              [&inputs](Text order) { inputs.hints.date_order = read_date_order(order); });
    data.flag("--withdraw", "Let new data take away over a tenth of the stored rows", o.withdraw);
    data.flag("--append", "Count every row of a new file, even if it looks like a repeat",
              o.append);

    Flags bound(app, "Bound");
    bound.real("--accuracy,--beta2", "E", "Bound on each watched estimate's Monte Carlo error",
               o.accuracy);
    bound.real("--accuracy-sd", "S", "The same as a share of its posterior SD; by default 0.02",
               o.accuracy_sd);
    bound.repeated("--prob", "'x[1]>6'",
                   "Also watch this event, such as '0<a<b or c>=1' (repeatable)",
                   [&o](Text event) { o.events.push_back(event); });
    bound.repeated("--watch", "NAME",
                   "Only these and the events must meet the bound; * is a wildcard",
                   [&o](Text name) { o.watch.push_back(name); });
    bound.repeated("--ignore", "NAME", "Leave out this derived quantity (repeatable)",
                   [&o](Text name) { o.ignore.push_back(name); });
    bound.real("--relative-accuracy", "R",
               "Bound on an event's error as a share of its probability", o.relative_accuracy);
    bound.real("--evidence", "E", "Also bound the standard error of log_evidence", o.evidence);

    Flags control(app, "Control rule");
    control.real("--beta1", "E", "Pause under this error (0.8 of the bound)", request().beta1);
    control.real("--gamma1", "Q", "Shrink the database under this quality (0.1)", request().gamma1);
    control.real("--gamma2", "Q", "Grow it over this quality (0.75)", request().gamma2);
    control.count("--n-min", "N", "The fewest samples of a part (1000)", request().n_min);
    control.count("--n-max", "N", "The most samples of a part (what fits in 2 GB)",
                  o.control.n_max);

    Flags chains(app, "Chains");
    chains.count("--thin", "K", "Keep every K-th step (default: measured)", o.thin);
    chains.count("--burn-in", "B", "Steps to discard on each target (default: measured)",
                 o.burn_in);

    Flags run(app, "Run");
    run.real("--search", "F", "So many times the usual effort on finding modes", o.search);
    run.count("--max-calls", "N",
              update ? "Call the model at most so many more times"
                     : "Call the model at most so many times",
              o.max_calls);
    run.count("--max-steps", "N",
              update ? "Stop after so many more steps of all chains"
                     : "Stop after so many steps of all chains",
              o.max_steps);
    run.real("--max-time", "S", "Stop after so many seconds", o.max_seconds);
    run.flag("--isolate", "Call the model in a child process; a crash only rejects the point",
             o.isolate);
    run.real("--call-limit", "S", "Isolate it, and reject a point that takes over so many seconds",
             o.call_seconds);
    run.flag("--unbiased", "The density is noisy, but an unbiased estimate", o.unbiased);
    run.real("--checkpoint-every", "S", "Seconds between checkpoints (60)", o.checkpoint_seconds);
    run.flag("--quiet", "Report no progress", quiet_);
  }

  void check_command(Text name) const {
    std::vector<std::string> known;
    for (const CLI::App* command : app_.get_subcommands({})) known.push_back(command->get_name());
    if (std::ranges::count(known, name) == 0)
      throw InputError("there is no command " + io::quote(name) + io::suggest(name, known));
  }

  void refuse_extras() const {
    const auto extras = app_.remaining(true);
    if (extras.empty()) return;
    const auto chosen = app_.get_subcommands();
    if (chosen.empty() || !extras[0].starts_with('-'))
      throw InputError(fmt::format("{} was not expected here; see --help", io::quote(extras[0])));
    const std::string flag = extras[0].substr(0, extras[0].find('='));
    throw InputError(fmt::format("{} has no option {}{}", chosen[0]->get_name(), io::quote(flag),
                                 io::suggest(flag, flags_of(chosen[0]->get_name()))));
  }

  void finish() {
    Options& o = options();
    const bool optional = folder_ == FolderIs::optional && arguments_.command == Command::run;
    if (o.out.empty() && !optional && arguments_.command != Command::models)
      throw InputError("the run's folder has an empty name");
    request().update = arguments_.command == Command::update;
    o.progress = !quiet_;

    Cover shape = read_cover(covers_);
    o.cover.kind = shape.kind;
    o.cover.axes = std::move(shape.axes);
    o.cover.parts = shape.parts;

    // An update's replay starts wherever the stored run is.
    if (request().update && every_) from_ = std::numeric_limits<std::size_t>::max();
    if (from_ && every_) {
      o.replay = {*from_, *every_};
    } else if (arguments_.example) {
      arguments_.from = from_;
      arguments_.every = every_;
    } else if (from_ || every_) {
      throw InputError("--from and --every go together");
    }
  }

  FolderIs folder_;
  CLI::App app_{"shingle keeps Bayesian estimates current, to a Monte Carlo error that you name.",
                "shingle"};
  Arguments arguments_;
  std::vector<std::string> covers_;
  std::optional<decltype(Replay::from)> from_;
  std::optional<decltype(Replay::every)> every_;
  bool quiet_ = false;
};

}  // namespace

Arguments parse(int count, const char* const* words, FolderIs folder) {
  return Parser(folder).parse(count, words);
}

std::vector<std::string> flags_of(const std::string& command) {
  return Parser(FolderIs::required).flags_of(command);
}

}  // namespace shingle::cli
