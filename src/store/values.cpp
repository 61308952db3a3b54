#include "store/values.hpp"

#include <zlib.h>

#include <algorithm>

namespace shingle::store {
namespace {

constexpr std::size_t largest_piece = 1U << 24U;
constexpr std::int64_t checksums = std::int64_t{1} << 32U;

std::int64_t crc_of(std::string_view bytes, std::int64_t so_far = 0) {
  if (bytes.empty()) return so_far;
  return static_cast<std::int64_t>(crc32_z(
      static_cast<uLong>(so_far), reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

}  // namespace

Stowed stow(const Connection& db, std::string_view bytes, const std::function<void()>& between) {
  if (bytes.size() <= largest_piece) return {bytes, crc_of(bytes)};
  Query last = db.query("SELECT max(owner) FROM pieces");
  const std::int64_t owner = (last.next() ? last.integer(0) : 0) + 1;
  std::int64_t crc = 0;
  for (std::size_t at = 0; at < bytes.size(); at += largest_piece) {
    const std::string_view piece = bytes.substr(at, largest_piece);
    crc = crc_of(piece, crc);
    db.execute("INSERT INTO pieces VALUES (?, ?, ?)", owner, static_cast<std::int64_t>(at),
               Bytes{piece});
    if (between) between();
  }
  return {{}, owner * checksums + crc};
}

void sweep_pieces(const Connection& db) {
  if (!db.query("SELECT 1 FROM pieces").next()) return;
  // Only the rows with an empty value are read further, since a checksum lies behind its value.
  db.script(R"(
    DELETE FROM pieces WHERE owner NOT IN (
      SELECT checksum >> 32 FROM run UNION SELECT checksum >> 32 FROM chains
      UNION SELECT checksum >> 32 FROM calls UNION SELECT checksum >> 32 FROM draws
      UNION SELECT checksum >> 32 FROM history
      UNION SELECT checksum >> 32 FROM segments WHERE length(content) = 0
      UNION SELECT checksum >> 32 FROM files WHERE length(content) = 0
      UNION SELECT checksum >> 32 FROM blocks WHERE length(states) = 0
      UNION SELECT checksum >> 32 FROM weights WHERE length(log_weights) = 0
      UNION SELECT cache_checksum >> 32 FROM weights WHERE length(cache) = 0))");
}

std::size_t Value::size() const {
  if (checksum_ < checksums) return content_.size();
  Query sum =
      db_.query("SELECT sum(length(content)) FROM pieces WHERE owner = ?", checksum_ / checksums);
  return static_cast<std::size_t>(sum.next() ? sum.integer(0) : 0);
}

void Value::for_each_piece(const std::function<void(std::string_view)>& take) const {
  std::int64_t crc = 0;
  const auto add = [&](std::string_view piece) {
    crc = crc_of(piece, crc);
    take(piece);
  };
  if (checksum_ < checksums) {
    add(content_);
  } else {
    for (Query piece = db_.query("SELECT content FROM pieces WHERE owner = ? ORDER BY start",
                                 checksum_ / checksums);
         piece.next();)
      add(piece.bytes(0));
  }
  if (crc != checksum_ % checksums) throw db_.damaged(what_ + " fails its checksum");
}

void Value::copy_to(std::span<std::byte> room) const {
  for_each_piece([&](std::string_view piece) {
    const std::size_t count = std::min(piece.size(), room.size());
    std::copy_n(std::as_bytes(std::span(piece)).begin(), count, room.begin());
    room = room.subspan(count);
  });
}

void Value::verify() const {
  for_each_piece([](std::string_view /*piece*/) {});
}

std::string Value::text() const {
  std::string whole(size(), 0);
  copy_to(std::as_writable_bytes(std::span(whole)));
  return whole;
}

}  // namespace shingle::store
