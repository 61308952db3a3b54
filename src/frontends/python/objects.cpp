#include "frontends/python/objects.hpp"

namespace shingle::python {

Held hold(nb::object object) {
  return {new nb::object(std::move(object)), [](const nb::object* held) {
            const nb::gil_scoped_acquire lock;
            delete held;
          }};
}

void translate(const nb::python_error& error, const std::string& at) {
  const nb::module_ errors = nb::module_::import_("shingle._errors");
  const auto plainly = [&] { return std::string(nb::str(error.value()).c_str()); };
  if (error.matches(errors.attr("Rejection"))) throw Rejection(plainly());
  if (error.matches(errors.attr("InputError"))) throw InputError(plainly());
  const auto account = [&](const std::string& place) {
    return nb::cast<std::string>(errors.attr("describe")(error.value(), place));
  };
  // Compiled code would give an infinity there, which the engine passes over far from the mass.
  if (!at.empty() && (error.matches(PyExc_OverflowError) || error.matches(PyExc_ZeroDivisionError)))
    throw std::runtime_error(account(""));
  throw Fatal(account(at));
}

std::span<std::byte> memory_of(nb::handle array) {
  Py_buffer buffer{};
  if (PyObject_GetBuffer(array.ptr(), &buffer, PyBUF_SIMPLE) != 0) throw nb::python_error();
  const std::span memory(static_cast<std::byte*>(buffer.buf), static_cast<std::size_t>(buffer.len));
  PyBuffer_Release(&buffer);
  return memory;
}

nb::str text_of(std::string_view text) {
  return nb::steal<nb::str>(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
}

}  // namespace shingle::python
