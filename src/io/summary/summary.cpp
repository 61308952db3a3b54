#include "io/summary/summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/codec.hpp"
#include "base/dates.hpp"
#include "engine/protocol/carry_state.hpp"
#include "engine/protocol/search_effort.hpp"

namespace shingle {

SHINGLE_FIELDS(Quantile, p, value, mcse);
SHINGLE_FIELDS(Estimate, name, watched, mean, mcse, sd, q025, q50, q975, ess, rhat, quantiles);
SHINGLE_FIELDS(PartMass, name, mass, mcse, samples, starts);
SHINGLE_FIELDS(Overlap, from, to, share, visits);
SHINGLE_FIELDS(Carry, way, evaluations, evaluations_in_all);
SHINGLE_FIELDS(LogPredictiveSum, mean, mcse, batches);
SHINGLE_FIELDS(Piece, share, mcse, typical);
SHINGLE_FIELDS(Exceedance, threshold, probability, mcse);
SHINGLE_FIELDS(RareEvent, name, upper_bound, pieces, along, curve);
SHINGLE_FIELDS(Counters, observations, batches, resumes, steps, evaluations, samples, divergences,
               nans, rejections, particles, failures, calls);
SHINGLE_FIELDS(Best, log_density, point);
SHINGLE_FIELDS(ModeMass, mass, mcse, point);

}  // namespace shingle

namespace shingle::report {
namespace {

constexpr int format = 1;
constexpr std::array<std::string_view, 4> status_names = {"met", "running", "stopped",
                                                          "unreliable"};

/// Indices start at 1 in files, and at 0 in C++.
std::vector<Overlap> shifted(std::vector<Overlap> overlaps, bool up) {
  for (Overlap& overlap : overlaps) {
    overlap.from = up ? overlap.from + 1 : overlap.from - 1;
    overlap.to = up ? overlap.to + 1 : overlap.to - 1;
  }
  return overlaps;
}

std::string number(std::optional<double> value) {
  return value && std::isfinite(*value) ? fmt::to_string(*value) : "null";
}

/// As dump() would write it, in a tenth of the time. There may be a hundred thousand.
void add_estimate(std::string& text, const Estimate& estimate) {
  text += R"({"name":)" + dump(estimate.name);
  for_each_field(estimate, [&]<class Field>(const std::string& key, const Field& field) {
    if constexpr (std::same_as<Field, bool>) text += ",\"" + key + (field ? "\":true" : "\":false");
    if constexpr (std::same_as<Field, std::optional<double>>) {
      const std::string digits =
          field && !std::isfinite(*field) ? dump(encode(field)) : number(field);
      text.append(",\"").append(key).append("\":").append(digits);
      if (digits.find_first_not_of("-0123456789") == std::string::npos) text += ".0";
    }
  });
  text += R"(,"quantiles":)" + dump(encode(estimate.quantiles)) + '}';
}

/// What a summary and a line of the history share. Older runs lack some of it.
void read_figures(const Json& json, Result& result) {
  const auto* const status = std::ranges::find(status_names, json.value("status", "met"));
  if (status == status_names.end()) throw InputError("the run has an unknown status");
  result.status = static_cast<Status>(status - status_names.begin());
  decode(json.at("estimates"), result.estimates);
  decode(json.at("parts"), result.parts);
  decode(json.at("counters"), result.counters);
  result.counters.calls = std::max(result.counters.calls, result.counters.evaluations);
  decode(json.value("log_evidence", Json()), result.log_evidence);
  decode(json.value("log_predictive", Json()), result.log_predictive);
  decode(json.value("log_predictive_sum", Json()), result.log_predictive_sum);
  decode(json.value("carry", Json()), result.carry);
}

}  // namespace

std::string_view name_of(Status status) {
  return status_names.at(static_cast<std::size_t>(status));
}

std::string summary_json(const Result& result) {
  const Json summary = {{"format", format},
                        {"model", result.model},
                        {"status", name_of(result.status)},
                        {"provisional", result.provisional},
                        {"seed", result.seed},
                        {"chains", result.chains},
                        {"kernel", result.kernel},
                        {"cover", result.cover.empty() ? Json() : Json(result.cover)},
                        {"estimates", Json::array()},
                        {"best", encode(result.best)},
                        {"modes", encode(result.modes)},
                        {"search", encode(result.search)},
                        {"parts", encode(result.parts)},
                        {"overlaps", encode(shifted(result.overlaps, true))},
                        {"log_evidence", encode(result.log_evidence)},
                        {"prior_normalised", result.prior_normalised},
                        {"log_predictive", encode(result.log_predictive)},
                        {"log_predictive_sum", encode(result.log_predictive_sum)},
                        {"carry", encode(result.carry)},
                        {"rare_events", encode(result.rare_events)},
                        {"counters", encode(result.counters)},
                        {"warnings", result.warnings},
                        {"timing", result.timing}};
  // A line for each key and each element of a list keeps the file fit for grep and diff.
  std::string text;
  for (const auto& [key, value] : summary.items()) {
    text += fmt::format("{}\n \"{}\": ", text.empty() ? "{" : ",", key);
    if (key == "estimates" && !result.estimates.empty()) {
      for (const Estimate& estimate : result.estimates)
        add_estimate(text += &estimate == result.estimates.data() ? "[\n  " : ",\n  ", estimate);
      text += "]";
      continue;
    }
    if (!value.is_array() || value.empty()) {
      text += dump(value);
      continue;
    }
    for (const Json& item : value)
      text += (&item == &value.front() ? "[\n  " : ",\n  ") + dump(item);
    text += "]";
  }
  return text + "\n}\n";
}

Result read_summary(std::string_view json, const std::string& source) {
  try {
    const Json summary = Json::parse(json);
    if (summary.at("format").get<int>() > format)
      throw InputError(source + " was written by a newer shingle");
    Result result;
    read_figures(summary, result);
    result.provisional = summary.value("provisional", false);
    if (Best best; summary.value("best", Json()).is_object()) {
      decode(summary.at("best"), best);
      result.best = std::move(best);
    }
    decode(summary.value("modes", Json::array()), result.modes);
    decode(summary.value("search", Json()), result.search);
    decode(summary.at("model"), result.model);
    decode(summary.at("seed"), result.seed);
    decode(summary.at("chains"), result.chains);
    decode(summary.at("kernel"), result.kernel);
    if (const Json cover = summary.value("cover", Json()); cover.is_string())
      decode(cover, result.cover);
    decode(summary.at("overlaps"), result.overlaps);
    result.overlaps = shifted(std::move(result.overlaps), false);
    result.prior_normalised = summary.value("prior_normalised", false);
    decode(summary.value("rare_events", Json::array()), result.rare_events);
    decode(summary.at("warnings"), result.warnings);
    decode(summary.at("timing"), result.timing);
    return result;
  } catch (const Json::exception& failure) {
    throw InputError(fmt::format("{} is damaged: {}", source, failure.what()));
  }
}

std::string history_line(const engine::Record& record) {
  const Result& result = record.result;
  Json ages = Json::array();
  for (const auto& [target, samples] : record.ages) ages.push_back({target, samples});
  std::string line = dump({{"target", result.counters.batches},
                           {"date", record.date ? Json(io::iso(*record.date)) : Json()},
                           {"status", name_of(result.status)},
                           {"observations", result.counters.observations},
                           {"resumed", record.resumed},
                           {"accuracy", record.accuracy},
                           {"error_over_bound", record.ratio},
                           {"ess", record.ess},
                           {"capacity", record.capacity},
                           {"counters", encode(result.counters)},
                           {"samples_by_target", ages},
                           {"parts", encode(result.parts)},
                           {"log_evidence", encode(result.log_evidence)},
                           {"log_predictive", encode(result.log_predictive)},
                           {"log_predictive_sum", encode(result.log_predictive_sum)},
                           {"carry", encode(result.carry)},
                           {"estimates", Json::array()}});
  // Building hundreds of objects for every target would cost more than reweighting the samples.
  line.resize(line.size() - 2);
  for (const Estimate& estimate : result.estimates) {
    fmt::format_to(std::back_inserter(line), R"({}{{"name":{},"mean":{},"mcse":{}}})",
                   line.ends_with('[') ? "" : ",", dump(estimate.name), number(estimate.mean),
                   number(estimate.mcse));
  }
  return line + "]}";
}

engine::Record read_history_line(std::string_view line) {
  const Json json = Json::parse(line);
  engine::Record record;
  if (const Json& date = json.at("date"); date.is_string())
    record.date = io::read_iso_date(date.get<std::string>());
  decode(json.at("resumed"), record.resumed);
  decode(json.at("accuracy"), record.accuracy);
  decode(json.at("error_over_bound"), record.ratio);
  decode(json.at("ess"), record.ess);
  decode(json.at("capacity"), record.capacity);
  decode(json.at("samples_by_target"), record.ages);
  read_figures(json, record.result);
  return record;
}

}  // namespace shingle::report
