// Holds the source to the layout that docs/architecture.md describes.
#include <filesystem>
#include <map>
#include <regex>
#include <set>

#include "io/files.hpp"
#include "support/checks.hpp"

namespace shingle::test {
namespace {

/// Paths under src/, and their text.
using Sources = std::map<std::string, std::string>;

Sources project_sources() {
  const std::filesystem::path root = SHINGLE_SOURCE_DIR "/src";
  Sources sources;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(root)) {
    if (entry.path().extension() == ".cpp" || entry.path().extension() == ".hpp")
      sources[entry.path().lexically_relative(root)] = io::read_file(entry.path());
  }
  return sources;
}

std::string folder_of(const std::string& path) { return path.substr(0, path.rfind('/')); }

std::vector<std::string> matches(const std::string& text, const std::regex& pattern) {
  return {std::sregex_token_iterator(text.begin(), text.end(), pattern, 1), {}};
}

bool may_include(const std::string& file, const std::string& header) {
  static const std::map<std::string, std::set<std::string>> known_rooms = {
      {"engine/target", {}},
      {"engine/protocol", {"engine/target"}},
      {"engine/worker", {"engine/target", "engine/protocol"}},
      {"engine/control", {"engine/target", "engine/protocol"}},
      {"engine/covers", {"engine/target", "engine/protocol", "engine/worker", "engine/control"}},
      {"engine/coordinator",
       {"engine/target", "engine/protocol", "engine/worker", "engine/control", "engine/covers"}}};
  static const std::set<std::string> foundations = {"math",    "simd", "stats", "io",   "cover",
                                                    "kernels", "fit",  "rare",  "carry"};
  const std::string room = folder_of(file);
  const std::string other = folder_of(header);
  if (other == "engine/covers" && room != other && header != "engine/covers/cover.hpp" &&
      header != "engine/covers/table.hpp")
    return false;
  if (!room.starts_with("engine"))
    return !foundations.contains(room) || foundations.contains(other);
  if (!known_rooms.contains(room)) return false;
  // Rules have no clock, file or message text.
  if (room == "engine/control" && (other == "io" || other == "fmt" || header == "chrono"))
    return false;
  const bool ours = std::filesystem::is_directory(SHINGLE_SOURCE_DIR "/src/" + other);
  return !ours || room == other || foundations.contains(other) ||
         known_rooms.at(room).contains(other);
}

std::vector<std::string> trespasses(const Sources& sources) {
  static const std::regex include(R"(#include [<"]([^>"]+)[>"])");
  static const std::regex kind(R"((Cover::Kind::|[cC]over\.kind [=!]=|TailState|ModesState))");
  static const std::regex factory(R"((\w+_(layout|weighing))\([^;]*\{)");
  // A kind of cover is a unit that defines a layout or a weighing.
  const auto is_kind = [&](const std::string& path) {
    const auto unit = sources.find(path.substr(0, path.size() - 3) + "cpp");
    return folder_of(path) == "engine/covers" && !path.starts_with("engine/covers/table") &&
           unit != sources.end() && std::regex_search(unit->second, factory);
  };
  std::vector<std::string> found;
  for (const auto& [file, text] : sources) {
    for (const std::string& header : matches(text, include)) {
      const bool another_kind =
          is_kind(file) && is_kind(header) &&
          std::filesystem::path(file).stem() != std::filesystem::path(header).stem();
      const bool ours = sources.contains(header);
      if (another_kind || ((ours || file.starts_with("engine/")) && !may_include(file, header)))
        found.push_back(std::string(file).append(" includes ").append(header));
    }
    // The command line names a kind and the protocol holds each kind's state, but neither asks.
    if (file.starts_with("engine/covers/") || file == "engine/protocol/cover_state.hpp") continue;
    for (const std::string& word : matches(text, kind)) {
      if (file != "cli/values.cpp" || word != "Cover::Kind::")
        found.push_back(std::string(file).append(" asks ").append(word));
    }
  }
  return found;
}

TEST(Rooms, EachKnowsOnlyWhatItMay) {
  const Sources sources = project_sources();
  ASSERT_TRUE(sources.contains("engine/control/decide.cpp"));
  EXPECT_THAT(trespasses(sources), testing::IsEmpty());
}

TEST(Rooms, ATrespassIsNoticed) {
  const Sources sources = project_sources();
  for (const auto& [file, line] : std::vector<std::pair<std::string, std::string>>{
           {"engine/target/target.cpp", R"(#include "engine/protocol/state.hpp")"},
           {"engine/worker/chain.cpp", R"(#include "engine/control/warm_up.hpp")"},
           {"engine/control/decide.cpp", R"(#include "engine/worker/workers.hpp")"},
           {"engine/control/decide.cpp", "#include <fmt/format.h>"},
           {"engine/covers/tail.cpp", R"(#include "engine/covers/modes.hpp")"},
           {"engine/coordinator/run.cpp", R"(#include "engine/covers/tail.hpp")"},
           {"engine/coordinator/run.cpp", R"(#include "store/store.hpp")"},
           {"engine/coordinator/run.cpp", "Cover::Kind::tail"},
           {"kernels/nuts.cpp", R"(#include "engine/target/target.hpp")"}}) {
    Sources few{{file, sources.at(file) + line}};
    for (const auto& [path, text] : sources)
      few.emplace(path, path.starts_with("engine/covers/") ? text : "");
    EXPECT_THAT(trespasses(few), testing::ElementsAre(testing::StartsWith(file))) << line;
  }
}

}  // namespace
}  // namespace shingle::test
