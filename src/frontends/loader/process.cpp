#include "frontends/loader/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <system_error>

namespace shingle::loader {

std::filesystem::path path_from_environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr || *value == '\0' ? std::filesystem::path()
                                            : std::filesystem::absolute(value);
}

Finished run_process(std::vector<std::string> words, const std::filesystem::path& folder) {
  const auto failure = [&](int error) {
    return std::system_error(error, std::generic_category(), "cannot run " + words.front());
  };
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);

  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw failure(errno);
  const auto [from_child, to_parent] = ends;
  // Unlike fork(), this is safe beside MPI's registered memory.
  posix_spawn_file_actions_t actions{};
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, to_parent, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, to_parent, STDERR_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addchdir_np(&actions, folder.c_str());
  pid_t child = 0;
  const int error =
      posix_spawnp(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  close(to_parent);

  std::string output;
  std::array<char, 4096> chunk{};
  for (ssize_t count = 0;
       (count = TEMP_FAILURE_RETRY(read(from_child, chunk.data(), chunk.size()))) > 0;)
    output.append(chunk.data(), static_cast<std::size_t>(count));
  close(from_child);
  if (error != 0) throw failure(error);
  int status = 0;
  if (TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) != child) throw failure(errno);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status), std::move(output)};
}

}  // namespace shingle::loader
