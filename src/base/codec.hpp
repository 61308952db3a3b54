// Turns the structs that list their fields into JSON, and back.
#pragma once

#include <chrono>
#include <cmath>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <variant>

#include <shingle/types.hpp>

#include "base/fields.hpp"
#include "base/text.hpp"

namespace shingle::report {

using Json = nlohmann::ordered_json;

template <class T, template <class...> class Template>
inline constexpr bool is_a = false;
template <template <class...> class Template, class... Arguments>
inline constexpr bool is_a<Template<Arguments...>, Template> = true;

/// Calls visit(name, field) for each field in order.
template <HasFields T, class Visit>
void for_each_field(T& value, Visit visit) {
  static const auto names = io::split(Fields<std::remove_const_t<T>>::field_names, ',');
  [[maybe_unused]] std::size_t i = 0;
  std::apply([&](auto&... field) { (visit(std::string(io::trim(names[i++])), field), ...); },
             fields_of(value));
}

/// A number that is not finite becomes the text "inf", "-inf" or "nan", a date its days since 1970,
/// an enumerator its value, and a variant the pair of its index and its value.
template <class T>
Json encode(const T& value) {
  if constexpr (HasFields<T>) {
    Json object = Json::object();
    for_each_field(
        value, [&](const std::string& name, const auto& field) { object[name] = encode(field); });
    return object;
  } else if constexpr (is_a<T, std::vector>) {
    Json list = Json::array();
    for (const auto& item : value) list.push_back(encode(item));
    return list;
  } else if constexpr (is_a<T, std::optional>) {
    return value ? encode(*value) : Json();
  } else if constexpr (is_a<T, std::variant>) {
    return Json::array(
        {value.index(), std::visit([](const auto& held) { return encode(held); }, value)});
  } else if constexpr (std::same_as<T, Date>) {
    return encode(value.time_since_epoch());
  } else if constexpr (std::same_as<T, std::chrono::days>) {
    return value.count();
  } else if constexpr (std::same_as<T, double>) {
    return std::isfinite(value) ? Json(value) : Json(std::to_string(value));
  } else {
    return Json(value);
  }
}

/// A field that the JSON lacks keeps its value, so a later release can add fields.
template <class T>
void decode(const Json& json, T& value) {
  if constexpr (HasFields<T>) {
    for_each_field(value, [&](const std::string& name, auto& field) {
      if (const auto found = json.find(name); found != json.end()) decode(*found, field);
    });
  } else if constexpr (is_a<T, std::vector>) {
    value.resize(json.size());
    for (std::size_t i = 0; i < value.size(); ++i) decode(json.at(i), value[i]);
  } else if constexpr (is_a<T, std::optional>) {
    value.reset();
    if (!json.is_null()) decode(json, value.emplace());
  } else if constexpr (is_a<T, std::variant>) {
    choose_alternative(value, json.at(0).get<std::size_t>());
    std::visit([&](auto& held) { decode(json.at(1), held); }, value);
  } else if constexpr (std::same_as<T, Date> || std::same_as<T, std::chrono::days>) {
    value = T(std::chrono::days(json.get<int>()));
  } else if constexpr (std::same_as<T, double>) {
    value = json.is_string() ? std::strtod(json.get<std::string>().c_str(), nullptr)
                             : json.get<double>();
  } else {
    json.get_to(value);
  }
}

/// On one line. Bytes that are not UTF-8, as a path may have, are replaced.
inline std::string dump(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

template <class T>
std::string to_text(const T& value) {
  return dump(encode(value));
}

template <class T>
T from_text(std::string_view text) {
  T value{};
  decode(Json::parse(text), value);
  return value;
}

}  // namespace shingle::report
