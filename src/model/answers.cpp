#include "model/answers.hpp"

#include <Random123/philox.h>

#include <bit>

namespace shingle {

std::uint64_t hash_of(View values, std::uint64_t hash) {
  for (const double value : values)
    hash = r123::Philox2x64()({{hash, std::bit_cast<std::uint64_t>(value)}}, {{0}})[0];
  return hash;
}

void rethrow_fatal(const Answer& answer) {
  if (answer.fault == CallFault::refused_input) throw InputError(answer.message);
  if (answer.fault == CallFault::thrown) throw std::runtime_error(answer.message);
}

}  // namespace shingle
