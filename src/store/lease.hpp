// A claim on a run's folder that needs no locks, which some file systems grant to every node at
// once. It is a file that names its holder, who keeps changing it.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "base/ticker.hpp"
#include "store/desk.hpp"

namespace shingle::store {

class Lease {
 public:
  /// A holder that is alive is an InputError. One on another host shows that it is not by ten
  /// seconds of silence.
  explicit Lease(const std::filesystem::path& folder);
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;
  ~Lease();

  /// Throws if another has taken it over, as it may while this process is suspended.
  void confirm() const;
  /// Every change to the folder's files goes through it.
  [[nodiscard]] const Desk& desk() const { return *desk_; }
  /// Whether it was taken from a holder on another host, who may yet wake.
  [[nodiscard]] bool seized() const { return seized_; }

  [[nodiscard]] static bool is_held(const std::filesystem::path& folder);

 private:
  void claim(const std::filesystem::path& file);
  [[nodiscard]] bool create(const std::filesystem::path& file) const;
  void outwait(const std::filesystem::path& file, const std::string& seen);
  void beat();

  std::filesystem::path file_;
  /// The file's first line.
  std::string name_;
  bool seized_ = false;
  std::uint64_t beats_ = 0;
  std::optional<io::Ticker> ticker_;
  std::optional<Desk> desk_;
};

}  // namespace shingle::store
