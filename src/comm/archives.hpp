// Boost.Serialization for the engine's messages. For the wire only: archives are not stable across
// Boost versions, so nothing is stored this way.
#pragma once

#include <boost/serialization/level.hpp>
#include <boost/serialization/map.hpp>
#include <boost/serialization/serialization.hpp>
#include <boost/serialization/string.hpp>
#include <boost/serialization/vector.hpp>
#include <optional>
#include <utility>
#include <variant>

#include "engine/protocol/orders.hpp"
#include "engine/protocol/reports.hpp"

namespace boost::serialization {

// Both ends are one build, so no class needs a version or a number. Those would keep archives from
// being joined end to end.
struct Unversioned {
  using tag = mpl::integral_c_tag;
  using type = mpl::int_<object_serializable>;
  static constexpr int value = type::value;
};
template <shingle::HasFields Message>
struct implementation_level_impl<const Message> : Unversioned {};
template <class... Parts>
struct implementation_level_impl<const std::vector<Parts...>> : Unversioned {};
template <class... Parts>
struct implementation_level_impl<const std::variant<Parts...>> : Unversioned {};

// Boost passes a version_type, so this is a better match than its own fallback, which takes an
// unsigned.
template <class Archive, shingle::HasFields Message>
void serialize(Archive& archive, Message& message, const version_type& /*version*/) {
  std::apply([&](auto&... field) { ((archive & field), ...); }, shingle::fields_of(message));
}

template <class Archive>
void serialize(Archive& archive, shingle::Date& date, const version_type& /*version*/) {
  auto days = date.time_since_epoch().count();
  archive& days;
  if constexpr (Archive::is_loading::value) date = shingle::Date(std::chrono::days(days));
}

template <class Archive, class Value>
void serialize(Archive& archive, std::optional<Value>& value, unsigned /*version*/) {
  bool present = value.has_value();
  archive& present;
  if constexpr (Archive::is_loading::value) {
    if (present) value.emplace();
  }
  if (present) archive&* value;
}

template <class Archive, class... Alternatives>
void serialize(Archive& archive, std::variant<Alternatives...>& value, unsigned /*version*/) {
  std::size_t index = value.index();
  archive& index;
  if constexpr (Archive::is_loading::value) shingle::choose_alternative(value, index);
  std::visit([&](auto& alternative) { archive& alternative; }, value);
}

}  // namespace boost::serialization
