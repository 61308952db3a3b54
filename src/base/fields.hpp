// Lists a struct's members once, for the wire and for stored runs alike.
#pragma once

#include <boost/preprocessor/seq/for_each.hpp>
#include <boost/preprocessor/variadic/to_seq.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <variant>

namespace shingle {

template <class T>
struct Fields;

template <class T>
concept HasFields = requires { Fields<std::remove_const_t<T>>::field_names; };

template <HasFields T>
auto fields_of(T& value) {
  return Fields<std::remove_const_t<T>>::tie(value);
}

/// Makes the variant hold an empty value of the alternative at this place, to be read into.
template <class... Alternatives>
void choose_alternative(std::variant<Alternatives...>& value, std::size_t index) {
  if (index >= sizeof...(Alternatives)) throw std::out_of_range("there is no such alternative");
  std::size_t place = 0;
  ((place++ == index ? void(value.template emplace<Alternatives>()) : void()), ...);
}

}  // namespace shingle

/// A list out of order would store one member under another's key. The optimiser removes this.
#define SHINGLE_CHECK_PLACE(unused, self, name)                                      \
  if constexpr (requires { (self).name; }) {                                         \
    if (static_cast<const void*>(&(self).name) != &(name))                           \
      throw std::logic_error(std::string(field_names) + ": these are out of order"); \
  }

/// Use in namespace shingle. Every member must be listed, or it does not compile, and in order. The
/// names are the keys in stored runs, so they stay when a member is renamed.
#define SHINGLE_FIELDS(Type, ...)                                                             \
  template <>                                                                                 \
  struct Fields<Type> {                                                                       \
    static constexpr std::string_view field_names = #__VA_ARGS__;                             \
    template <class Self>                                                                     \
    static auto tie(Self& self) {                                                             \
      auto& [__VA_ARGS__] = self;                                                             \
      BOOST_PP_SEQ_FOR_EACH(SHINGLE_CHECK_PLACE, self, BOOST_PP_VARIADIC_TO_SEQ(__VA_ARGS__)) \
      return std::tie(__VA_ARGS__);                                                           \
    }                                                                                         \
  }

#define SHINGLE_NO_FIELDS(Type)                                  \
  template <>                                                    \
  struct Fields<Type> {                                          \
    static constexpr std::string_view field_names = "";          \
    static auto tie(const Type& /*self*/) { return std::tie(); } \
  }
