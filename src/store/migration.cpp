// Each step reads and writes plain JSON, with the keys and numbers of its own two formats, so that
// later changes to the engine's types leave it right.
#include "store/migration.hpp"

#include <array>
#include <regex>
#include <unordered_map>
#include <utility>

#include "base/codec.hpp"
#include "io/tables/repeats.hpp"
#include "io/tables/row_keys.hpp"
#include "io/tables/table_layout.hpp"

namespace shingle::store {
namespace {

using report::Json;

void rename_everywhere(Json& json, const std::string& from, const std::string& to) {
  if (json.is_object() && json.contains(from)) {
    Json value = std::move(json[from]);
    json.erase(from);
    json[to] = std::move(value);
  }
  if (!json.is_structured()) return;
  for (Json& item : json) rename_everywhere(item, from, to);
}

/// Format 1 kept a fault as its message.
Json fault_from_message(const std::string& message) {
  if (message.empty()) return {};
  const auto found = [&](const char* pattern, const char* fallback) {
    std::smatch match;
    return std::regex_search(message, match, std::regex(pattern)) ? match.str(1) : fallback;
  };
  const int kind = message.starts_with("a chain did not move")  ? 0
                   : message.starts_with("the chains disagree") ? 1
                                                                : 2;
  return {{"kind", kind},
          {"steps", std::stoll(found("([0-9]+) steps", "0"))},
          {"rhat", found("R-hat ([^ )]+)", "0")},
          {"variable", found("'(.*)'", "")}};
}

Json part_from_format_1(Json part) {
  part["needs"] = {{"samples", !part.value("dormant", false)},
                   {"convergence", !part.value("faint", false)},
                   {"least_samples", part.value("minor", false) ? Json(384) : Json()},
                   {"most_carried", part.value("faint", false) ? Json(768) : Json()}};
  part["warm_up"] = part.at("warmth");
  part["failed_windows"] = part.at("strikes");
  part["fault"] = fault_from_message(part.at("fault"));
  part["trial_steps"] = part.at("patience") < 0 ? Json() : part.at("patience");
  part["disagreed"] = part.at("wary");
  return part;
}

/// Format 2 states the phase, and keeps apart what the control rules and each cover remember.
Json from_format_1(Json state, const Json& job) {
  rename_everywhere(state, "log_height", "log_peak");
  rename_everywhere(state, "height", "log_density");
  rename_everywhere(state, "tune", "adapt");
  Json parts = Json::array();
  Json masses = Json::array();
  Json sizes = Json::array();
  bool warming = false;
  for (const Json& part : state.at("parts")) {
    parts.push_back(part_from_format_1(part));
    masses.push_back(part.value("mass", Json(0)));
    sizes.push_back(part.value("ess", Json(0)));
    warming = warming || part.at("warmth") == 1;
  }

  Json setup = state.at("setup");
  setup["partition"] = {{"axes", setup.at("axes")}, {"cells", setup.value("cells", Json::array())}};
  setup["pair_every"] = !setup.value("bridged", false) ? 0 : parts.size() == 1 ? 4 : 1;

  enum Kind { tail = 3, modes = 4 };
  const Json& kind = job.at("cover").at("kind");
  Json cover = Json::array({0, Json::object()});
  if (kind == tail)
    cover = Json::array({1, {{"cuts", state.at("cuts")}, {"narrowings", state.at("narrowings")}}});
  if (kind == modes) {
    cover = Json::array({2,
                         {{"modes", state.at("modes")},
                          {"search", state.at("search")},
                          {"masses", masses},
                          {"sizes", sizes},
                          {"epoch", setup.at("epoch")}}});
  }

  enum Phase { open, lay, warm_up, sample, met };
  Phase phase = warming ? warm_up : state.at("pilot") == true ? lay : sample;
  if (kind == modes && state.at("search").at("reviewed") == false) phase = open;
  if (state.at("settled") == true) phase = met;

  state["control"] = {
      {"parts", parts}, {"sampling", state.at("sampling")}, {"resumed", state.at("resumed")}};
  state["setup"] = setup;
  state["cover"] = cover;
  state["phase"] = phase;
  if (state.value("dealt_for", -1) < 0) state["dealt_for"] = nullptr;
  return state;
}

Json from_format_2(Json state, const Json& /*job*/) {
  state["landmarks"] = {{"unwatched", true}};
  Json fit = state.value("fit", Json::object());
  for (const auto& [from, to] : {std::pair("frame", "transport"),
                                 {"frame_share", "transport_share"},
                                 {"blend", "importance"},
                                 {"gauge", "limit_state"},
                                 {"score", "margin"}})
    rename_everywhere(fit, from, to);
  rename_everywhere(state, "unopened", "uninitialised");
  fit["multimodal"] = state.value("multimodal", false);
  state["sampler"] = report::dump(fit);
  return state;
}

/// Formats 1 and 2 also left out of an update's file, whenever it was read, each row that equalled
/// one of an earlier file.
void record_repeats(Inputs& inputs) {
  const std::vector<Table> tables = io::whole_tables(inputs);
  std::unordered_map<std::uint64_t, std::size_t> taken;
  for (std::size_t k = 0; k < tables.size(); ++k) {
    detail::Origin& origin = inputs.files[k].origin;
    const std::vector<std::size_t> recorded = std::exchange(origin.repeats, {});
    std::unordered_map<std::uint64_t, std::size_t> here;
    const io::RowIds ids = io::row_ids(tables[k]);
    for (std::size_t row = 0; row < tables[k].rows(); ++row) {
      const std::uint64_t key = ids[row];
      if ((origin.overlaps && ++here[key] <= taken[key]) ||
          std::ranges::binary_search(recorded, row)) {
        origin.repeats.push_back(row);
      } else {
        ++taken[key];
      }
    }
  }
}

/// The step at place i leads from format i + 1 to the next.
constexpr std::array steps = {from_format_1, from_format_2};
static_assert(steps.size() + 1 == newest_format);

}  // namespace

std::string migrated_state(std::int64_t format, std::string_view state, std::string_view job) {
  Json json = Json::parse(state);
  for (const auto step : std::span(steps).subspan(static_cast<std::size_t>(format - 1)))
    json = step(std::move(json), Json::parse(job));
  return report::dump(json);
}

Inputs migrated_inputs(std::int64_t format, Inputs inputs) {
  if (format == 1 && !inputs.files.empty()) inputs.hints.columns[io::first_reading] = "0.1.0";
  const auto overlaps = [](const DataFile& file) { return file.origin.overlaps; };
  try {
    if (format <= 2 && std::ranges::any_of(inputs.files, overlaps)) record_repeats(inputs);
  } catch (const InputError&) {
    return inputs;  // they are no tables, so no row was left out
  }
  return inputs;
}

std::string migrated_fingerprint(std::string_view witness) {
  Json print = Json::parse(witness);
  Json samples = Json::array();
  for (const Json& point : print.at("points"))
    samples.push_back(
        {{"point", point}, {"log_density", print.at("log_densities").at(samples.size())}});
  if (!samples.empty()) samples[0]["quantities"] = print.value("quantities", Json::array());
  print["samples"] = std::move(samples);
  return report::dump(print);
}

}  // namespace shingle::store
