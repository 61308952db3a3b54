// Posteriors that are a simulator and a cheap likelihood. Public data are read from the given
// folder.
#pragma once

#include "truths/science.hpp"

namespace shingle::test {

/// Its priors are uniform on each range, or standard normal where there is none.
struct Simulated {
  std::string name;
  std::vector<Parameter> declared;
  std::vector<std::string> used;
  std::function<std::vector<double>(View)> solver;
  std::function<double(View x, View outputs)> likelihood;

  [[nodiscard]] std::size_t dimension() const { return declared.size(); }
  [[nodiscard]] std::vector<Parameter> parameters() const { return declared; }
  [[nodiscard]] std::vector<std::string> uses() const { return used; }
  /// Without its constant.
  [[nodiscard]] double log_prior(View x) const;
  void start(MutableView x, Rng& rng) const;
  [[nodiscard]] std::vector<double> solve(View theta) const { return solver(theta); }
  [[nodiscard]] double log_likelihood(View x, View outputs) const;

  /// As one density, with no answers.
  [[nodiscard]] Costly whole() const;
};

struct CoarselySimulated : Simulated {
  std::function<std::vector<double>(View)> coarse;

  [[nodiscard]] std::vector<double> solve_approximately(View theta) const { return coarse(theta); }
};

/// Lotka and Volterra's equations for the first years of the Hudson's Bay Company's pelts.
[[nodiscard]] Simulated lynx_and_hare(Folder data, std::size_t years);
/// An SIR epidemic for the boys in bed at a boarding school (British Medical Journal, 1978).
[[nodiscard]] Simulated school_epidemic();
/// The rainfall and runoff model HYMOD (Boyle, 2001), after a year's spin-up. Its errors are normal
/// or, if `correlated`, AR(1) on the roots of the flows.
[[nodiscard]] Simulated catchment(Folder data, bool correlated);
/// The log permeability of a rod in 64 cells, as cosines, from 15 simulated heads.
[[nodiscard]] Simulated darcy_flow(std::size_t terms);
/// The same, and in 16 cells. Each has the mean of its four, or else the value at its middle, which
/// takes the short waves for long ones.
[[nodiscard]] CoarselySimulated coarse_darcy_flow(std::size_t terms, bool averaged);

}  // namespace shingle::test
