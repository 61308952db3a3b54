#include "store/records.hpp"

#include "base/codec.hpp"
#include "engine/layouts/table.hpp"

namespace shingle {

SHINGLE_FIELDS(Cover, kind, axes, masses, parts, over, overlap, bridge);
SHINGLE_FIELDS(Replay, from, every);
SHINGLE_FIELDS(Control, pause_share, gamma1, gamma2, n_min, n_max);
SHINGLE_FIELDS(store::Fingerprint, names, domains, digest, build, samples, landmarks, axis_values);

template <>
struct Fields<store::Job> {
  static constexpr std::string_view field_names =
      "model, config, config_source, hints, until, accuracy, events, relative_accuracy, cover, "
      "replay, control, kernel, chains, seed, init, thin, burn_in, particles, watch, ignore, "
      "evidence, isolate, call_seconds, unbiased, search, accuracy_sd";
  static auto tie(auto& job) {
    auto& in = job.inputs;
    auto& o = job.options;
    return std::tie(job.model, in.config_json, in.config_source, in.hints, in.until, o.accuracy,
                    o.events, o.relative_accuracy, o.cover, o.replay, o.control, o.kernel, o.chains,
                    o.seed, o.init, o.thin, o.burn_in, o.particles, o.watch, o.ignore, o.evidence,
                    o.isolate, o.call_seconds, o.unbiased, o.search, o.accuracy_sd);
  }
};

}  // namespace shingle

namespace shingle::store {

template <class T>
std::string to_text(const T& value) {
  return report::to_text(value);
}

template <class T>
T from_text(std::string_view text) {
  return report::from_text<T>(text);
}

template std::string to_text(const Job&);
template std::string to_text(const Repeats&);
template std::string to_text(const Fingerprint&);
template std::string to_text(const engine::RunState&);
template std::string to_text(const engine::ChainState&);
template std::string to_text(const std::vector<std::string>&);
template std::string to_text(const std::vector<engine::CachedCall>&);
template std::vector<engine::CachedCall> from_text(std::string_view);
template Job from_text(std::string_view);
template Repeats from_text(std::string_view);
template Fingerprint from_text(std::string_view);
template engine::RunState from_text(std::string_view);
template engine::ChainState from_text(std::string_view);
template std::vector<std::string> from_text(std::string_view);

std::string fixed_difference(const Options& stored, const Options& given) {
  if (given.seed && given.seed != stored.seed) return "--seed";
  if (given.chains && given.chains != stored.chains) return "--chains";
  if (given.particles && given.particles != stored.particles) return "--particles";
  if (!given.kernel.empty() && given.kernel != stored.kernel) return "--kernel";
  return engine::same_cover(given.cover, stored.cover) ? "" : "--cover";
}

}  // namespace shingle::store
