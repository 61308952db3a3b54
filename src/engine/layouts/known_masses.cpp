#include "engine/layouts/known_masses.hpp"

#include <fmt/format.h>

namespace shingle::engine {
namespace {

class KnownMasses final : public Normaliser {
 public:
  explicit KnownMasses(const Cover& cover) : cover_(cover) {}

  void check(const Target& /*target*/) const override {
    if (const std::size_t parts = cover::Grid(cover_.axes).parts(); cover_.masses.size() != parts)
      throw InputError(fmt::format("--masses: {} given for {} parts", cover_.masses.size(), parts));
  }

  void check_new_data() const override {
    throw InputError(
        "new data would change the masses that --masses gave. Start a new run on all the data");
  }

  [[nodiscard]] NormalisingConstants weigh(const Survey& /*now*/,
                                           std::span<const cover::Link> /*links*/) const override {
    return {.known = cover_.masses};
  }

 private:
  const Cover& cover_;
};

}  // namespace

std::unique_ptr<const Normaliser> known_normaliser(const Cover& cover) {
  return std::make_unique<KnownMasses>(cover);
}

}  // namespace shingle::engine
