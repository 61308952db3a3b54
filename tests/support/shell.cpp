#include "support/shell.hpp"

#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <fstream>
#include <thread>

#include "base/files.hpp"
#include "base/stopwatch.hpp"
#include "io/summary/summary.hpp"

namespace shingle::test {

std::string command_line(const std::string& arguments, int ranks) {
  // Open MPI leaks, so leaks are looked for only in runs that do not start it.
  const std::string launcher = fmt::format(
      "env ASAN_OPTIONS=detect_leaks=0 {} -n {}",
      std::getenv("SHINGLE_TEST_MPICH") != nullptr
          ? "LD_LIBRARY_PATH=" SHINGLE_BINARY_DIR "/mpich MPIEXEC_TIMEOUT=600 mpiexec.mpich"
          : "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_pml=ob1 "
            "mpirun --timeout 600 --oversubscribe --bind-to none",
      ranks);
  const std::string program = arguments.starts_with('/') ? "" : SHINGLE_BINARY_DIR "/bin/shingle";
  return fmt::format("{} {} {}", ranks > 0 ? launcher : "", program, arguments);
}

std::string plugin(const std::string& name) { return SHINGLE_BINARY_DIR "/lib/" + name + ".so"; }

std::size_t occurrences(const std::string& text, const std::string& piece) {
  std::size_t count = 0;
  for (auto at = text.find(piece); at != std::string::npos; at = text.find(piece, at + 1)) ++count;
  return count;
}

bool eventually(const std::function<bool()>& condition) {
  for (const io::Stopwatch watch; watch.seconds() < 60;
       std::this_thread::sleep_for(std::chrono::milliseconds(5))) {
    if (condition()) return true;
  }
  return false;
}

Process::Process(const std::filesystem::path& folder, const std::string& line) {
  static int count = 0;
  logs_ = (folder / fmt::format(".log{}", ++count)).string();
  io::replace_file(logs_ + ".err", "");
  std::string script = fmt::format("cd '{0}' && exec >'{1}.out' 2>'{1}.err' </dev/null && exec {2}",
                                   folder.string(), logs_, line);
  std::string name = "sh";
  std::string flag = "-c";
  const std::array<char*, 4> words = {name.data(), flag.data(), script.data(), nullptr};
  if (posix_spawnp(&id_, "sh", nullptr, nullptr, words.data(), environ) != 0)
    throw std::runtime_error("cannot start a shell");
}

Process::~Process() {
  if (!running()) return;
  kill(id_, SIGKILL);
  waitpid(id_, nullptr, 0);
}

std::vector<pid_t> Process::children() const {
  std::vector<pid_t> found;
  for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
    std::string status;
    std::getline(std::ifstream(entry.path() / "stat"), status);
    // After the name in brackets come the state, and then the parent.
    const std::size_t name_end = status.rfind(')');
    if (name_end != std::string::npos && std::stoi(status.substr(name_end + 4)) == id_)
      found.push_back(std::stoi(status));
  }
  return found;
}

bool Process::running() {
  if (int status = 0; !status_ && waitpid(id_, &status, WNOHANG) == id_) status_ = status;
  return !status_;
}

std::string Process::errors_so_far() const { return io::read_file(logs_ + ".err"); }

Exit Process::wait() {
  int status = status_.value_or(0);
  if (!status_) waitpid(id_, &status, 0);
  status_ = status;
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
          io::read_file(logs_ + ".out"), errors_so_far()};
}

InFolder::InFolder() {
  std::string name = (std::filesystem::temp_directory_path() / "shingle-test-XXXXXX").string();
  folder = mkdtemp(name.data());
}

InFolder::~InFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(folder, ignored);
}

void InFolder::expect(int code, const std::string& arguments, const std::string& message,
                      int ranks) const {
  const Exit exit = shingle(arguments, ranks);
  EXPECT_EQ(exit.code, code) << arguments << '\n' << exit.err;
  if (!message.empty()) {
    EXPECT_EQ(occurrences(exit.err, message), 1U)
        << arguments << "\nwanted once: " << message << "\ngot: " << exit.err;
  }
}

void InFolder::write(const std::string& name, const std::string& content) const {
  io::replace_file(folder / name, content);
}

std::string InFolder::read(const std::string& name) const { return io::read_file(folder / name); }

Result InFolder::result(const std::string& run) const {
  return report::read_summary(read(run + "/summary.json"), run);
}

std::string InFolder::summary(const std::string& run) const {
  const std::string text = read(run + "/summary.json");
  return text.substr(0, text.rfind("\"timing\""));
}

}  // namespace shingle::test
