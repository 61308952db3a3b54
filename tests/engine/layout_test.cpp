// Holds the source to the layout that docs/architecture.md describes.
#include <filesystem>
#include <map>
#include <regex>

#include "base/files.hpp"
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

std::vector<std::string> captures(const std::string& text, const std::regex& pattern) {
  return {std::sregex_token_iterator(text.begin(), text.end(), pattern, 1), {}};
}

/// A file may include those of its own folder and of earlier ones.
std::ptrdiff_t place_of(const std::string& path) {
  static const std::vector<std::string> order = {"base/",
                                                 "math/",
                                                 "model/",
                                                 "search/",
                                                 "cover/",
                                                 "update/",
                                                 "engine/protocol/",
                                                 "engine/rules/",
                                                 "engine/worker/",
                                                 "engine/layouts/",
                                                 "engine/coordinator/",
                                                 "samplers/",
                                                 "comm/",
                                                 "io/",
                                                 "store/",
                                                 "session/",
                                                 "frontends/"};
  return std::ranges::find_if(order, [&](const auto& each) { return path.starts_with(each); }) -
         order.begin();
}

/// Words that only some files may use.
struct Privilege {
  std::regex words;
  std::regex files;
};

const std::vector<Privilege>& privileges() {
  static const std::vector<Privilege> all = {
      // Only the evaluator can hold a model. A front end builds one.
      {std::regex(R"((detail::Target)\b)"),
       std::regex("model/(evaluator|invocation|isolation|target)\\..*|frontends/.*")},
      {std::regex(R"((->target\(|source(\(\)|_)?\.target\())"),
       std::regex("model/target.cpp|session/new_data.cpp|frontends/.*")},
      // The table aside, nothing can ask which sampler runs.
      {std::regex(R"re((#include "samplers/|"(fitted|nuts|gibbs|random-walk|pseudo-marginal)"))re"),
       std::regex("samplers/.*")},
      // The command line names a kind of cover and the protocol holds each kind's state.
      {std::regex(R"((Cover::Kind::|[cC]over\.kind [=!]=|TailState|ModesState))"),
       std::regex("(engine/layouts|samplers)/.*|engine/protocol/cover_state.hpp|.*/values.cpp")},
      // Rules have no clock, file, message text or worker.
      {std::regex(R"((#include (<fmt/|<chrono>|"base/(files|stopwatch|text))))"),
       std::regex("(?!engine/rules/).*")}};
  return all;
}

std::vector<std::string> trespasses(const Sources& sources) {
  static const std::regex include(R"re(#include "([^"]+)")re");
  std::vector<std::string> found;
  for (const auto& [file, text] : sources) {
    for (const std::string& header : captures(text, include)) {
      if (sources.contains(header) && place_of(header) > place_of(file))
        found.push_back(std::string(file).append(" includes ").append(header));
    }
    for (const auto& [words, files] : privileges()) {
      if (std::regex_match(file, files)) continue;
      for (const std::string& word : captures(text, words))
        found.push_back(std::string(file).append(" has ").append(word));
    }
  }
  return found;
}

TEST(Layout, EachFolderKnowsOnlyWhatItMay) {
  const Sources sources = project_sources();
  ASSERT_TRUE(sources.contains("engine/rules/decide.cpp"));
  EXPECT_THAT(trespasses(sources), testing::IsEmpty());
}

TEST(Layout, ATrespassIsNoticed) {
  const Sources sources = project_sources();
  for (const auto& [file, line] : std::vector<std::pair<std::string, std::string>>{
           {"model/target.cpp", R"(#include "engine/protocol/state.hpp")"},
           {"engine/rules/decide.cpp", R"(#include "engine/worker/workers.hpp")"},
           {"engine/rules/decide.cpp", "#include <fmt/format.h>"},
           {"engine/coordinator/run.cpp", R"(#include "store/store.hpp")"},
           {"engine/coordinator/run.cpp", "Cover::Kind::tail"},
           {"engine/coordinator/run.cpp", R"(kernel == "fitted")"},
           {"session/session.cpp", R"(#include "samplers/population/state.hpp")"},
           {"samplers/nuts/nuts.cpp", "const detail::Target& model"},
           {"engine/worker/chain.cpp", "source->target(0)"}}) {
    Sources few{{file, sources.at(file) + line}};
    for (const auto& [path, text] : sources) few.emplace(path, "");
    EXPECT_THAT(trespasses(few), testing::ElementsAre(testing::StartsWith(file))) << line;
  }
}

}  // namespace
}  // namespace shingle::test
