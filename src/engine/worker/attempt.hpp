#pragma once

#include <new>
#include <string>

#include <shingle/types.hpp>

namespace shingle::engine {

/// Does the work, and puts anything that it throws into a message that can travel between ranks.
template <class Message, class Work>
void attempt(Message& message, const Work& work) {
  try {
    work();
  } catch (const std::bad_alloc&) {
    message.failure = "out of memory; lower --n-max, or spread the run over more nodes";
  } catch (const std::exception& error) {
    message.failure = *error.what() == 0 ? "the model threw an exception" : error.what();
    message.bad_input = dynamic_cast<const InputError*>(&error) != nullptr;
  } catch (...) {
    message.failure = "the model threw something that is not a std::exception";
  }
}

/// Throws again what attempt() caught, if anything.
template <class Message>
void rethrow(const Message& message) {
  if (message.bad_input) throw InputError(message.failure);
  if (!message.failure.empty()) throw std::runtime_error(message.failure);
}

}  // namespace shingle::engine
