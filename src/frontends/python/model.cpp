// The engine's view of a model that is written in Python.
#include "frontends/python/model.hpp"

#include <unistd.h>

#include <cmath>
#include <numeric>

#include "base/stopwatch.hpp"
#include "model/call_board.hpp"
#include "model/isolation.hpp"
#include "session/signals.hpp"

namespace shingle::python {
namespace {

// After Ctrl-C the model may run so long, for the engine to reach a pause and store its work. A
// step of a slow model can take hundreds of calls, so past that the run is left at its last
// checkpoint.
constexpr double seconds_after_interrupt = 0.5;

bool interrupted() { return session::StopSignals::caught() == SIGINT; }

[[noreturn]] void give_up() {
  throw Fatal("interrupted in a call of the model; the run stands at its last checkpoint");
}

double* doubles_in(nb::handle array, std::size_t size) {
  const std::span<std::byte> memory = memory_of(array);
  if (memory.size() != size * sizeof(double))
    throw Fatal("an array from Python has the wrong size");
  return reinterpret_cast<double*>(memory.data());
}

void copy_out(nb::handle array, MutableView to) {
  std::copy_n(doubles_in(array, to.size()), to.size(), to.begin());
}

std::vector<double> numbers_in(nb::handle array) {
  std::vector<double> values(memory_of(array).size() / sizeof(double));
  copy_out(array, values);
  return values;
}

double number_of(nb::handle value) {
  const double number =
      PyFloat_Check(value.ptr()) != 0
          ? PyFloat_AS_DOUBLE(value.ptr())
          : nb::cast<double>(nb::module_::import_("shingle._errors").attr("as_number")(value));
  // The same Ctrl-C may have killed a program that the model ran, and so caused this value.
  if (!std::isfinite(number) && interrupted()) give_up();
  return number;
}

detail::Description description_of(const nb::object& target) {
  detail::Description about;
  for (const nb::handle each : target.attr("parameters")) {
    const auto [name, lower, upper, integer, periodic] =
        nb::cast<std::tuple<std::string, double, double, bool, bool>>(each);
    about.parameters.push_back({name, {lower, upper}, integer, Role::watched, false, periodic});
  }
  for (const nb::handle each : target.attr("quantities")) {
    const auto [name, watched] = nb::cast<std::pair<std::string, bool>>(each);
    about.quantities.push_back({name, watched ? Role::watched : Role::shown});
  }
  about.has_gradient = !target.attr("with_gradient").is_none();
  about.prior_normalised = nb::cast<bool>(target.attr("normalised"));
  about.has_prior = !target.attr("priors").is_none();
  about.vectorised = nb::cast<bool>(target.attr("vectorized"));
  about.derives_by_density = nb::cast<int>(target.attr("along")) > 0;
  about.has_start = !target.attr("start").is_none();
  about.uses = nb::cast<std::vector<std::size_t>>(target.attr("uses"));
  about.has_approximation = !target.attr("approximate").is_none();
  about.cheap_density = nb::cast<bool>(target.attr("prior_only"));
  return about;
}

class PythonTarget final : public detail::Target, public Forking {
 public:
  explicit PythonTarget(const nb::object& target)
      : about_(description_of(target)),
        empty_(hold(nb::module_::import_("numpy").attr("empty"))),
        density_(hold(target.attr("density"))),
        with_gradient_(hold(target.attr("with_gradient"))),
        derive_(hold(target.attr("derive"))),
        start_(hold(target.attr("start"))),
        priors_(hold(target.attr("priors"))),
        densities_(hold(target.attr("densities"))),
        solve_(hold(target.attr("solve"))),
        approximate_(hold(target.attr("approximate"))),
        given_(hold(target.attr("given"))) {}

  [[nodiscard]] detail::Description describe() const override { return about_; }

  [[nodiscard]] double log_density(View x) const override { return call(density_, x, number_of); }

  void log_priors(View points, MutableView values) const override {
    call(priors_, points, [&](nb::handle found) { copy_out(found, values); });
  }

  void log_densities(View points, MutableView values) const override {
    call(densities_, points, [&](nb::handle found) { copy_out(found, values); });
    if (interrupted() && !std::isfinite(std::reduce(values.begin(), values.end()))) give_up();
  }

  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const override {
    const auto read = [&](const nb::object& both) {
      copy_out(both[1], gradient);
      return number_of(both[0]);
    };
    return call(with_gradient_, x, read);
  }

  [[nodiscard]] double solve(View x, std::vector<double>& outputs) const override {
    if (about_.uses.empty()) return Target::solve(x, outputs);
    return call(solve_, x, [&](const nb::object& both) {
      outputs = numbers_in(both[1]);
      return number_of(both[0]);
    });
  }

  [[nodiscard]] std::vector<double> approximate(View x) const override {
    return call(approximate_, x, numbers_in);
  }

  [[nodiscard]] double log_density_given(View x, View outputs) const override {
    if (about_.uses.empty()) return Target::log_density_given(x, outputs);
    std::vector both(x.begin(), x.end());
    both.insert(both.end(), outputs.begin(), outputs.end());
    return call(given_, both, number_of);
  }

  void derive(View x, MutableView quantities, Rng& /*rng*/) const override {
    call(derive_, x, [&](nb::handle values) { copy_out(values, quantities); });
  }

  void start(MutableView x, Rng& rng) const override {
    in_python([&] { copy_out((*start_)(rng()), x); });
  }

  [[nodiscard]] pid_t fork_process() const override {
    const nb::gil_scoped_acquire lock;
    PyOS_BeforeFork();
    const pid_t child = fork();
    child == 0 ? PyOS_AfterFork_Child() : PyOS_AfterFork_Parent();
    return child;
  }

  void simulate(View /*states*/, std::span<std::uint16_t> /*outcomes*/,
                Rng& /*rng*/) const override {}
  [[nodiscard]] Change since(const Target& /*earlier*/) const override { return {}; }

 private:
  /// A new one each time, so that the model may keep or change it.
  [[nodiscard]] nb::object array_of(View values) const {
    nb::object array = (*empty_)(values.size());
    std::ranges::copy(values, doubles_in(array, values.size()));
    return array;
  }

  template <class Read>
  std::invoke_result_t<Read, nb::object> call(const Held& function, View x,
                                              const Read& read) const {
    if (overtime_ > seconds_after_interrupt) give_up();
    const nb::gil_scoped_acquire lock;
    const io::Stopwatch watch;
    try {
      const nb::object value = (*function)(array_of(x));
      if (interrupted()) overtime_ += watch.seconds();
      return read(value);
    } catch (const nb::python_error& error) {
      if (interrupted()) give_up();
      translate(error, Call::present_place());
    }
  }

  detail::Description about_;
  Held empty_;
  Held density_;
  Held with_gradient_;
  Held derive_;
  Held start_;
  Held priors_;
  Held densities_;
  Held solve_;
  Held approximate_;
  Held given_;
  mutable double overtime_ = 0;
};

/// Its files describe the model and its data.
class PythonSource final : public detail::Source {
 public:
  PythonSource(const nb::object& source, std::vector<DataFile> files)
      : source_(hold(source)),
        observations_(nb::cast<std::size_t>(source.attr("observations"))),
        files_(std::move(files)) {}

  [[nodiscard]] std::size_t observations() const override { return observations_; }
  [[nodiscard]] std::optional<Date> date(std::size_t /*observation*/) const override { return {}; }
  [[nodiscard]] std::vector<std::string> remarks() const override { return {}; }
  [[nodiscard]] bool cumulative() const override { return true; }
  [[nodiscard]] bool same_data(const Source& other) const override {
    const auto same = [](const DataFile& one, const DataFile& another) {
      return one == another || one.path == "code.json";  // the session has judged that
    };
    return std::ranges::equal(files_, static_cast<const PythonSource&>(other).files_, same);
  }
  [[nodiscard]] std::optional<detail::Loss> loss_since(const Source& earlier) const override {
    return in_python([&] {
      const auto [rows, of, altered] = nb::cast<std::tuple<std::size_t, std::size_t, bool>>(
          source_->attr("loss_since")(*static_cast<const PythonSource&>(earlier).source_));
      return detail::Loss{rows, of, altered};
    });
  }
  [[nodiscard]] std::unique_ptr<detail::Target> target(std::size_t revealed) const override {
    return in_python(
        [&] { return std::make_unique<PythonTarget>(source_->attr("target")(revealed)); });
  }

 private:
  Held source_;
  std::size_t observations_;
  std::vector<DataFile> files_;
};

}  // namespace

std::unique_ptr<detail::Source> source_from(const nb::object& load, const Inputs& inputs) {
  return in_python([&] {
    nb::list contents;
    for (const DataFile& file : inputs.files) contents.append(bytes_of(file.bytes));
    return std::make_unique<PythonSource>(load(contents), inputs.files);
  });
}

}  // namespace shingle::python
