// Runs the command as a user would, in a scratch folder.
#pragma once

#include <gtest/gtest.h>
#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <string>

#include <shingle/result.hpp>

namespace shingle::test {

struct Exit {
  int code;
  std::string out;
  std::string err;
};

/// The command behind mpirun, or alone for 0 ranks.
[[nodiscard]] std::string command_line(const std::string& arguments, int ranks = 0);
/// The path of a plug-in that the tests' build has made.
[[nodiscard]] std::string plugin(const std::string& name);
[[nodiscard]] std::size_t occurrences(const std::string& text, const std::string& piece);
/// False if a minute passes first.
[[nodiscard]] bool eventually(const std::function<bool()>& condition);

/// A command line in the background. It is killed if it outlives the test.
class Process {
 public:
  Process(const std::filesystem::path& folder, const std::string& line);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  [[nodiscard]] pid_t id() const { return id_; }
  [[nodiscard]] std::vector<pid_t> children() const;
  [[nodiscard]] bool running();
  [[nodiscard]] std::string errors_so_far() const;
  Exit wait();

 private:
  std::string logs_;
  pid_t id_ = 0;
  std::optional<int> status_;
};

class InFolder : public testing::Test {
 public:
  InFolder();
  InFolder(const InFolder&) = delete;
  InFolder& operator=(const InFolder&) = delete;
  ~InFolder() override;

 protected:
  [[nodiscard]] Exit shell(const std::string& line) const { return Process(folder, line).wait(); }
  [[nodiscard]] Exit shingle(const std::string& arguments, int ranks = 0) const {
    return shell(command_line(arguments, ranks));
  }
  /// Runs it, and expects this exit code and this text on standard error.
  void expect(int code, const std::string& arguments, const std::string& message = "",
              int ranks = 0) const;

  void write(const std::string& name, const std::string& content) const;
  [[nodiscard]] std::string read(const std::string& name) const;
  [[nodiscard]] bool exists(const std::string& name) const {
    return std::filesystem::exists(folder / name);
  }
  [[nodiscard]] Result result(const std::string& run) const;
  /// summary.json without `timing`.
  [[nodiscard]] std::string summary(const std::string& run) const;

  std::filesystem::path folder;
};

}  // namespace shingle::test
