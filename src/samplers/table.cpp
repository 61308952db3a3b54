// The samplers, and which of them a run gets. Nothing else knows them by name.
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/text.hpp"
#include "engine/coordinator/run.hpp"
#include "samplers/chains.hpp"
#include "samplers/kernels/gibbs.hpp"
#include "samplers/kernels/pseudo_marginal.hpp"
#include "samplers/kernels/random_walk.hpp"
#include "samplers/nuts/nuts.hpp"
#include "samplers/population/sampler.hpp"
#include "samplers/stand_in/sampler.hpp"

namespace shingle {
namespace {

using engine::Aptitude;

struct SamplerRow {
  const kernels::General* general;
  std::unique_ptr<engine::Sampler> (*make)() = engine::chain_sampler;
  /// Null if it takes any cover of any model that it suits.
  Aptitude (*aptitude)(const engine::Run&, Cover::Kind) = nullptr;
  /// What it needs for that, in words.
  std::string (*needs)() = nullptr;
};

/// The best first. Every model suits at least one that takes any cover.
constexpr std::array samplers = {
    SamplerRow{&kernels::nuts},
    SamplerRow{&engine::population, engine::population_sampler, engine::population_aptitude,
               engine::population_needs},
    SamplerRow{&kernels::gibbs},
    SamplerRow{&kernels::random_walk},
    SamplerRow{&kernels::pseudo_marginal},
    SamplerRow{&engine::emulated, engine::emulating_sampler, engine::emulating_aptitude,
               engine::emulating_needs},
};

/// Null for a model's own kernel, and for a sampler that does not suit the model.
const SamplerRow* row_named(const detail::Description& about, std::string_view name) {
  const auto own = std::ranges::find(about.kernels, name, &KernelChoice::name);
  if (own != about.kernels.end() && own->make) return nullptr;
  const auto* const row = std::ranges::find_if(samplers, [&](const SamplerRow& each) {
    return each.general->name == name && each.general->suits(about);
  });
  return row == samplers.end() ? nullptr : row;
}

/// All that the model allows, the best first.
std::vector<std::string> kernel_names(const detail::Description& about) {
  std::vector<std::string> names;
  for (const KernelChoice& choice : about.kernels) {
    if (choice.make || row_named(about, choice.name) != nullptr) names.push_back(choice.name);
  }
  for (const SamplerRow& row : samplers) {
    if (row.general->suits(about) && std::ranges::count(names, row.general->name) == 0)
      names.emplace_back(row.general->name);
  }
  return names;
}

Aptitude aptitude_of(const std::string& name, const engine::Run& run, Cover::Kind cover) {
  const SamplerRow* const row = row_named(run.target().about(), name);
  if (row == nullptr || row->aptitude == nullptr) return Aptitude::able;
  return run.state().unfit ? Aptitude::none : row->aptitude(run, cover);
}

/// One that the cover is better off with, if the user and the model have left the choice open.
std::optional<std::string> specialist(const engine::Run& run, Cover::Kind cover) {
  if (!run.state().free_kernel || run.target().own_kernel() != nullptr) return {};
  for (const std::string& name : kernel_names(run.target().about())) {
    if (aptitude_of(name, run, cover) == Aptitude::best) return name;
  }
  return {};
}

}  // namespace

std::string kernels::choose_kernel(const detail::Description& about, const std::string& wanted) {
  const std::vector<std::string> names = kernel_names(about);
  const auto offered = wanted.empty()
                           ? about.kernels.begin()
                           : std::ranges::find(about.kernels, wanted, &KernelChoice::name);
  if (offered != about.kernels.end() && std::ranges::count(names, offered->name) == 0) {
    throw std::logic_error(fmt::format(
        "the model's kernels() gives {} no `make`, and no general kernel of that name suits it",
        io::quote(offered->name)));
  }
  if (wanted.empty()) return names.front();
  if (std::ranges::count(names, wanted) > 0) return wanted;
  throw InputError(fmt::format("--kernel: this model has no kernel {}{}", io::quote(wanted),
                               io::suggest(wanted, names)));
}

const kernels::General& kernels::general_for(const detail::Description& about,
                                             const std::string& name) {
  if (const SamplerRow* row = row_named(about, name)) return *row->general;
  return *std::ranges::find_if(samplers, [&](const SamplerRow& row) {
            return row.aptitude == nullptr && row.general->suits(about);
          })->general;
}

std::vector<std::string> engine::able_kernels(const Run& run) {
  std::vector<std::string> names = kernel_names(run.target().about());
  std::erase_if(names, [&](const std::string& name) {
    return aptitude_of(name, run, cover_kind(run)) == Aptitude::none;
  });
  return names;
}

std::string engine::best_kernel(const Run& run) {
  if (auto name = specialist(run, cover_kind(run))) return std::move(*name);
  const std::string& present = run.target().kernel_name();
  const Aptitude aptitude = aptitude_of(present, run, cover_kind(run));
  if (cover_kind(run) == Cover::Kind::temperature && aptitude != Aptitude::best &&
      run.state().setup.epoch == 0) {
    throw InputError(fmt::format("--cover temperature takes the kernel {}, which needs {}",
                                 population.name, population_needs()));
  }
  if (aptitude != Aptitude::none) return present;
  if (run.state().free_kernel) return able_kernels(run).front();
  if (run.state().setup.epoch > 0) return std::string(kernels::random_walk.name);
  throw InputError(fmt::format("--kernel {} needs {}", present,
                               row_named(run.target().about(), present)->needs()));
}

bool engine::could_seek_events(const Run& run) {
  return specialist(run, Cover::Kind::tail).has_value();
}

bool engine::could_temper(const Run& run) {
  return run.options().cover.kind == Cover::Kind::automatic &&
         specialist(run, Cover::Kind::temperature);
}

std::unique_ptr<engine::Sampler> engine::make_sampler(const Run& run, const std::string& kernel) {
  const SamplerRow* const row = row_named(run.target().about(), kernel);
  return row != nullptr ? row->make() : chain_sampler();
}

}  // namespace shingle
