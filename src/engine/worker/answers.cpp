#include "engine/worker/answers.hpp"

#include <Random123/philox.h>

#include <bit>
#include <cmath>
#include <stdexcept>

#include "engine/worker/streams.hpp"

namespace shingle::engine {
namespace {

constexpr std::int64_t particles_to_try = 64;

std::uint64_t hash_of(View values, std::uint64_t hash) {
  for (const double value : values)
    hash = r123::Philox2x64()({{hash, std::bit_cast<std::uint64_t>(value)}}, {{0}})[0];
  return hash;
}

void take(double log_density, Answer& found) {
  if (log_density < infinity) {
    found.log_density = log_density;
  } else {
    found.fault = std::isnan(log_density) ? Answer::Fault::nan : Answer::Fault::infinite;
  }
}

void call(const CoveredTarget& target, const Question& question, Answer& found) {
  take(question.density ? target.model().log_density(question.point) : 0, found);
  if (!(found.log_density > question.derive_above)) return;
  found.quantities.resize(target.about().quantities.size());
  Rng rng = stream(target.setup(), Purpose::point, hash_of(question.point, 0));
  target.model().derive(question.point, found.quantities, rng);
}

template <class Work>
Answer with_fault(const Work& work) {
  Answer found;
  const auto fail = [&](Answer::Fault fault, const std::exception& error) {
    std::ranges::fill(found.quantities, unknown);
    found.fault = fault;
    found.message = *error.what() == 0 ? "the model threw an exception" : error.what();
  };
  try {
    work(found);
  } catch (const kernels::Failure& error) {
    fail(Answer::Fault::failed, error);
  } catch (const Rejection& error) {
    fail(Answer::Fault::rejected, error);
  } catch (const InputError& error) {
    fail(Answer::Fault::refused_input, error);
  } catch (const std::runtime_error& error) {
    fail(Answer::Fault::thrown, error);
  } catch (const std::logic_error& error) {
    fail(Answer::Fault::thrown, error);
  }
  return found;
}

}  // namespace

std::uint64_t key_of(const Question& question) {
  const std::uint64_t hash = hash_of(question.point, hash_of(View(&question.derive_above, 1), 0));
  return 2 * hash + (question.density ? 1 : 0);
}

Answer answer(const CoveredTarget& target, const Question& question) {
  return with_fault([&](Answer& found) { call(target, question, found); });
}

Answer whole_density(const CoveredTarget& target, View x, Rng rng) {
  return with_fault([&](Answer& found) {
    std::vector<double> state(x.begin(), x.end());
    double log_density = target.model().log_density(x);
    if (std::isfinite(log_density)) {
      const std::int64_t asked = target.setup().particles;
      const auto particles = static_cast<std::size_t>(asked > 0 ? asked : particles_to_try);
      log_density += target.model().estimate(state, particles, rng);
    }
    take(log_density, found);
  });
}

}  // namespace shingle::engine
