// Damaged files must give a result or an InputError, and nothing worse.
#include "models/catalogue.hpp"
#include "support/checks.hpp"

namespace shingle::test {
namespace {

void mutate(std::string& bytes, Rng& rng) {
  static const std::vector<std::string> pieces = {",",
                                                  ";",
                                                  "\"",
                                                  "\n",
                                                  "\r",
                                                  "\t",
                                                  "-",
                                                  ".",
                                                  ":",
                                                  "/",
                                                  "0",
                                                  "99999999999",
                                                  "1e999",
                                                  "nan",
                                                  "\xFF\xFE",
                                                  "\xC3",
                                                  std::string(1, '\0'),
                                                  "[",
                                                  "]",
                                                  " ",
                                                  "13",
                                                  "2020-01-01"};
  const std::size_t at = rng.below(bytes.size() + 1);
  if (rng.uniform() < 0.1)
    bytes.insert(at, bytes.substr(rng.below(bytes.size() + 1), rng.below(80)));
  bytes.replace(at, rng.below(4), pieces[rng.below(pieces.size())]);
}

TEST(Readers, MutatedFilesAreReadOrRefused) {
  const char* asked = std::getenv("SHINGLE_MUTATIONS");
  const int rounds = asked == nullptr ? 1000 : std::atoi(asked);
  Rng rng(1);
  for (const char* name : {"football", "volatility", "linear-gaussian", "mixture"}) {
    const models::Entry& model = models::find(name);
    Inputs clean = model.example().inputs;
    for (DataFile& file : clean.files) file.bytes.resize(file.bytes.find('\n', 600) + 1);
    int read = 0;
    for (int round = 0; round < rounds; ++round) {
      Inputs inputs = clean;
      for (std::size_t changes = 1 + rng.below(3); changes > 0; --changes) {
        mutate(inputs.files.empty() || rng.uniform() < 0.1 ? inputs.config_json
                                                           : inputs.files[0].bytes,
               rng);
      }
      try {
        const auto source = model.load(inputs);
        EXPECT_FALSE(source->target(source->observations())->describe().parameters.empty());
        ++read;
      } catch (const InputError& error) {
        EXPECT_GT(std::string(error.what()).size(), 10U);
      }
    }
    EXPECT_GT(read, 0) << name;
    EXPECT_LT(read, rounds) << name;
  }
}

}  // namespace
}  // namespace shingle::test
