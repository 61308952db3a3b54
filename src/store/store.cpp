#include "store/store.hpp"

#include <fmt/format.h>

#include <bit>
#include <set>

#include "io/summary/summary.hpp"
#include "store/migration.hpp"
#include "store/values.hpp"

namespace shingle::store {
namespace {

static_assert(std::endian::native == std::endian::little,
              "arrays are stored as they lie in memory");

constexpr std::int64_t application = 0x53484E47;  // "SHNG"

// Weights have a table of their own, since every batch changes them and few change the states.
constexpr const char* schema = R"(
  CREATE TABLE run (key TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL);
  CREATE TABLE files (position INTEGER PRIMARY KEY, path TEXT NOT NULL, overlaps INTEGER NOT NULL,
                      content BLOB NOT NULL, checksum INTEGER NOT NULL);
  CREATE TABLE chains (chain INTEGER PRIMARY KEY, blocks INTEGER NOT NULL, state TEXT NOT NULL,
                       checksum INTEGER NOT NULL);
  CREATE TABLE blocks (chain INTEGER, serial INTEGER, epoch INTEGER NOT NULL, drawn_for INTEGER NOT NULL,
                       states BLOB NOT NULL, checksum INTEGER NOT NULL, PRIMARY KEY (chain, serial));
  CREATE TABLE weights (chain INTEGER, serial INTEGER, epoch INTEGER NOT NULL, weighted_for INTEGER NOT NULL,
                        log_weights BLOB NOT NULL, checksum INTEGER NOT NULL,
                        cache BLOB NOT NULL, cache_checksum INTEGER NOT NULL, PRIMARY KEY (chain, serial));
  CREATE TABLE history (target INTEGER PRIMARY KEY, line TEXT NOT NULL, checksum INTEGER NOT NULL);
  CREATE TABLE draws (key TEXT PRIMARY KEY, value BLOB NOT NULL, checksum INTEGER NOT NULL);
)";

// Older runs lack these.
constexpr const char* later_tables = R"(
  CREATE TABLE IF NOT EXISTS calls (entries TEXT NOT NULL, checksum INTEGER NOT NULL);
  CREATE TABLE IF NOT EXISTS pieces (owner INTEGER, start INTEGER, content BLOB NOT NULL,
                                     PRIMARY KEY (owner, start));
  CREATE TABLE IF NOT EXISTS segments (digest TEXT PRIMARY KEY, content BLOB NOT NULL,
                                       checksum INTEGER NOT NULL);
)";

template <class Number>
std::string_view bytes_of(const std::vector<Number>& numbers) {
  static_assert(sizeof(Number) == 8);
  return {reinterpret_cast<const char*>(numbers.data()), 8 * numbers.size()};
}

/// Its second number counts the values kept for each sample: the log density, and any quantities.
std::vector<double> cache_of(const engine::Block& block) {
  const std::size_t width =
      block.log_densities.empty() ? 0 : 1 + block.quantities.size() / block.log_weights.size();
  std::vector<double> cache{static_cast<double>(block.bridged_for), static_cast<double>(width)};
  cache.insert(cache.end(), block.log_densities.begin(), block.log_densities.end());
  if (width > 0) cache.insert(cache.end(), block.quantities.begin(), block.quantities.end());
  cache.insert(cache.end(), block.draw_ratios.begin(), block.draw_ratios.end());
  return cache;
}

bool read_cache(View cache, engine::Block& block) {
  const auto samples = static_cast<double>(block.log_weights.size());
  if (cache.size() < 2 ||
      !(cache[1] >= 0 && 2 + cache[1] * samples <= static_cast<double>(cache.size())))
    return false;
  block.bridged_for = static_cast<std::int64_t>(cache[0]);
  const auto after = [&](double width) {
    return cache.begin() + 2 + static_cast<std::ptrdiff_t>(width * samples);
  };
  block.log_densities.assign(after(0), after(std::min(1.0, cache[1])));
  block.quantities.assign(after(std::min(1.0, cache[1])), after(cache[1]));
  block.draw_ratios.assign(after(cache[1]), cache.end());
  return true;
}

std::int64_t signed_of(std::size_t count) { return static_cast<std::int64_t>(count); }

std::int64_t one_integer(Query query) { return query.next() ? query.integer(0) : 0; }

}  // namespace

Store::Store(const std::filesystem::path& path) : db_(path, Connection::Mode::read, path.string()) {
  check_identity();
}

Store::Store(const std::filesystem::path& path, const WriterLock& lock)
    : db_(path, Connection::Mode::write, path.string(), lock.vfs_name()), lock_(&lock) {
  check_identity();
}

Store Store::of_copy(const std::filesystem::path& copy, const std::filesystem::path& original) {
  Store store(Connection(copy, Connection::Mode::write, original.string()));
  store.check_identity();
  return store;
}

void Store::check_identity() const {
  if (one_integer(db_.query("PRAGMA application_id")) != application)
    throw db_.damaged("it holds no shingle run");
  static_cast<void>(format());
}

std::int64_t Store::format() const {
  const std::int64_t found = one_integer(db_.query("PRAGMA user_version"));
  if (found < 1) throw db_.damaged("it has no format");
  if (found > newest_format) {
    throw InputError(fmt::format(
        "{} has format {}, and this shingle reads formats up to {}. Use a newer release",
        db_.name(), found, newest_format));
  }
  return found;
}

void Store::create(const std::filesystem::path& path, const WriterLock& lock,
                   const Checkpoint& first) {
  // A journal left by a run that has since been deleted would be played into the new file.
  lock.desk().remove(journal_of(path));
  lock.desk().replace_by(path, [&](const std::filesystem::path& draft) {
    Store store(Connection(draft, Connection::Mode::create, path.string()));
    store.db_.script(
        fmt::format("BEGIN; PRAGMA application_id = {}; {}", application, schema).c_str());
    store.write(first);
    store.db_.script("COMMIT");
  });
}

bool Store::save(const Checkpoint& checkpoint) {
  if (!in_transaction([&] { write(checkpoint); })) return false;
  purge();
  return true;
}

// Only a rebuilt file is sure to have no copy of a deleted row in its free space. The mark outlasts
// a kill, a reader or a full disk, for the next checkpoint to find.
void Store::purge() try {
  if (get("unpurged") && db_.try_script("VACUUM"))
    static_cast<void>(db_.try_script("DELETE FROM run WHERE key = 'unpurged'"));
} catch (const std::runtime_error&) {
  lock_->confirm();
}

bool Store::append(std::span<const engine::CachedCall> calls, const Fingerprint& fingerprint) {
  return in_transaction([&] {
    write_calls(calls);
    put("fingerprint", to_text(fingerprint));
  });
}

bool Store::in_transaction(const std::function<void()>& work) try {
  // No reader can hold up such a transaction later.
  if (!db_.try_script("BEGIN EXCLUSIVE")) return false;
  // Debian's SQLite would otherwise write zeros over every deleted block.
  db_.script("PRAGMA secure_delete = OFF");
  work();
  db_.script("COMMIT");
  return true;
} catch (...) {
  db_.roll_back();
  lock_->confirm();
  throw;
}

void Store::write(const Checkpoint& checkpoint) {
  const engine::Setup& setup = checkpoint.state.setup;
  // Every record is written again below, so this one transaction is also the whole migration.
  db_.script(fmt::format("PRAGMA user_version = {}", newest_format).c_str());
  db_.script(later_tables);
  put("job", to_text(checkpoint.job));
  put("state", to_text(checkpoint.state));
  write_files(checkpoint.job.inputs.files);
  sweep_pieces(db_);  // so that data which move to segments can take their own room
  write_segments(checkpoint.segments);
  if (checkpoint.withdraws_rows) put("unpurged", "true");
  if (checkpoint.replaces_samples) db_.script("DELETE FROM blocks; DELETE FROM weights");
  db_.execute("DELETE FROM blocks WHERE epoch != ?", setup.epoch);
  db_.execute("DELETE FROM weights WHERE epoch != ?", setup.epoch);
  db_.execute("DELETE FROM chains");
  for (std::size_t id = 0; id < setup.chains; ++id)
    write_chain(checkpoint.chain(id), checkpoint.state);
  put("fingerprint", to_text(checkpoint.fingerprint()));
  db_.script("DELETE FROM calls; DELETE FROM run WHERE key = 'witness'");
  write_calls(checkpoint.cache);
  for (const auto& [target, line] : checkpoint.history) {
    const Stowed stowed = stow(db_, line);
    db_.execute("REPLACE INTO history VALUES (?, ?, ?)", target, stowed.content, stowed.checksum);
  }
  db_.script("DELETE FROM draws; DELETE FROM run WHERE key = 'summary'");
  sweep_pieces(db_);
  if (checkpoint.result == nullptr) return;
  put("summary", report::summary_json(*checkpoint.result));
  write_draws(checkpoint.result->draws, checkpoint.go_on);
}

void Store::write_calls(std::span<const engine::CachedCall> calls) {
  if (calls.empty()) return;
  const std::string text = to_text(std::vector(calls.begin(), calls.end()));
  const Stowed stowed = stow(db_, text);
  db_.execute("INSERT INTO calls VALUES (?, ?)", stowed.content, stowed.checksum);
}

void Store::put(std::string_view key, std::string_view value) {
  const Stowed stowed = stow(db_, value);
  db_.execute("REPLACE INTO run VALUES (?, ?, ?)", key, stowed.content, stowed.checksum);
}

void Store::write_files(const std::vector<DataFile>& files) {
  db_.execute("DELETE FROM files WHERE position >= ?", signed_of(files.size()));
  Repeats repeats;
  for (const DataFile& file : files) repeats.push_back(file.origin.repeats);
  put("repeats", to_text(repeats));
  for (std::int64_t position = 0; const DataFile& file : files) {
    const std::int64_t overlaps = file.origin.overlaps ? 1 : 0;
    const auto is_stored = [&] {
      Query row = db_.query(
          "SELECT content, checksum FROM files WHERE position = ? AND path = ? AND overlaps = ?",
          position, file.path, overlaps);
      return row.next() && Value(db_, row, 0, "a data file").text() == file.bytes;
    };
    if (!is_stored()) {
      const Stowed stowed = stow(db_, file.bytes);
      db_.execute("REPLACE INTO files VALUES (?, ?, ?, ?, ?)", position, file.path, overlaps,
                  Bytes{stowed.content}, stowed.checksum);
    }
    ++position;
  }
}

void Store::write_segments(std::span<const Segment> segments) {
  std::set<std::string> stored;
  for (Query row = db_.query("SELECT digest FROM segments"); row.next();)
    stored.emplace(row.bytes(0));
  std::set<std::string> unused = stored;
  for (const Segment& segment : segments) unused.erase(segment.digest);
  for (const std::string& digest : unused)
    db_.execute("DELETE FROM segments WHERE digest = ?", digest);
  for (const Segment& segment : segments) {
    if (!stored.insert(segment.digest).second) continue;
    const Stowed stowed = stow(db_, segment.bytes);
    db_.execute("INSERT INTO segments VALUES (?, ?, ?)", segment.digest, Bytes{stowed.content},
                stowed.checksum);
  }
}

void Store::write_chain(const engine::SavedChain& chain, const engine::RunState& state) {
  const engine::Setup& setup = state.setup;
  const std::int64_t id = signed_of(chain.state.id);
  const std::int64_t oldest =
      state.control.parts[setup.part_of(chain.state.id, state.control.parts.size())]
          .goal.oldest_serial();
  db_.execute("DELETE FROM blocks WHERE chain = ? AND serial < ?", id, oldest);
  db_.execute("DELETE FROM weights WHERE chain = ? AND serial < ?", id, oldest);
  for (const engine::Block& block : chain.blocks) {
    if (block.serial < oldest) continue;
    const std::vector<double> cached = cache_of(block);
    const Stowed weights = stow(db_, bytes_of(block.log_weights));
    const Stowed cache = stow(db_, bytes_of(cached));
    db_.execute("REPLACE INTO weights VALUES (?, ?, ?, ?, ?, ?, ?, ?)", id, block.serial,
                setup.epoch, setup.generation, Bytes{weights.content}, weights.checksum,
                Bytes{cache.content}, cache.checksum);
    if (block.states.empty()) continue;
    const Stowed states = stow(db_, bytes_of(block.states));
    db_.execute("REPLACE INTO blocks VALUES (?, ?, ?, ?, ?, ?)", id, block.serial, setup.epoch,
                block.generation, Bytes{states.content}, states.checksum);
  }
  const std::string text = to_text(chain.state);
  const Stowed stowed = stow(db_, text);
  db_.execute(
      "INSERT INTO chains VALUES (?1, (SELECT count(*) FROM blocks WHERE chain = ?1), ?2, ?3)", id,
      stowed.content, stowed.checksum);
}

void Store::write_draws(const Draws& draws, const std::function<void()>& go_on) {
  const std::string names = to_text(draws.names);
  for (const auto& [key, value] :
       std::map<std::string_view, std::string_view>{{"names", names},
                                                    {"values", bytes_of(draws.values)},
                                                    {"weights", bytes_of(draws.weights)},
                                                    {"chains", bytes_of(draws.chains)},
                                                    {"divergent", bytes_of(draws.divergent)}}) {
    const Stowed stowed = stow(db_, value, go_on);
    db_.execute("INSERT INTO draws VALUES (?, ?, ?)", key, Bytes{stowed.content}, stowed.checksum);
  }
}

void Store::hold() const { db_.script("BEGIN; SELECT count(*) FROM run"); }

void Store::verify() const {
  Query check = db_.query("PRAGMA integrity_check(1)");
  if (check.next() && check.bytes(0) != "ok") throw db_.damaged(check.bytes(0));
  for (Query row = db_.query(
           "SELECT line, checksum FROM history UNION ALL SELECT value, checksum FROM draws "
           "UNION ALL SELECT value, checksum FROM run");
       row.next();) {
    Value(db_, row, 0, "a record").verify();
  }
}

std::optional<std::string> Store::get(std::string_view key) const {
  Query row = db_.query("SELECT value, checksum FROM run WHERE key = ?", key);
  if (!row.next()) return {};
  return Value(db_, row, 0, fmt::format("the {}", key)).text();
}

template <class T, class Migrate>
T Store::parse(const std::optional<std::string>& text, std::string_view what,
               const Migrate& migrate) const {
  if (!text) throw db_.damaged(fmt::format("the {} is missing", what));
  try {
    return from_text<T>(migrate(*text));
  } catch (const std::exception& failure) {
    throw db_.damaged(fmt::format("the {} cannot be read: {}", what, failure.what()));
  }
}

Job Store::job() const {
  Job job = parse<Job>(get("job"), "job");
  for (Query row =
           db_.query("SELECT path, overlaps, content, checksum FROM files ORDER BY position");
       row.next();) {
    job.inputs.files.push_back({std::string(row.bytes(0)),
                                Value(db_, row, 2, "a data file").text(),
                                {.overlaps = row.integer(1) != 0}});
  }
  const auto repeats = parse<Repeats>(get("repeats"), "list of repeated rows");
  if (repeats.size() != job.inputs.files.size()) throw db_.damaged("a data file is missing");
  for (std::size_t k = 0; k < repeats.size(); ++k) job.inputs.files[k].origin.repeats = repeats[k];
  job.inputs = migrated_inputs(format(), std::move(job.inputs));
  return job;
}

engine::RunState Store::state() const {
  return parse<engine::RunState>(
      get("state"), "state",
      [stored = format(), job = get("job").value_or("")](const std::string& text) {
        return stored < newest_format ? migrated_state(stored, text, job) : text;
      });
}

Fingerprint Store::fingerprint() const {
  if (format() >= 3) return parse<Fingerprint>(get("fingerprint"), "fingerprint");
  return parse<Fingerprint>(get("witness"), "witness", migrated_fingerprint);
}

void Store::read_segment(std::string_view digest, std::span<std::byte> room) const {
  Query row = db_.query("SELECT content, checksum FROM segments WHERE digest = ?", digest);
  if (!row.next()) throw db_.damaged("a part of the data is missing");
  Value(db_, row, 0, "a part of the data").copy_to(room);
}

std::optional<std::string> Store::summary() const { return get("summary"); }

engine::SavedChain Store::chain(std::size_t id) const {
  Query head =
      db_.query("SELECT blocks, state, checksum FROM chains WHERE chain = ?", signed_of(id));
  if (!head.next()) throw db_.damaged("a chain is missing");
  engine::SavedChain chain{
      parse<engine::ChainState>(Value(db_, head, 1, "a chain").text(), "state of a chain"), {}};
  for (Query row = db_.query(
           "SELECT serial, drawn_for, states, blocks.checksum, log_weights, weights.checksum, "
           "cache, cache_checksum FROM blocks JOIN weights USING (chain, serial) "
           "WHERE chain = ? ORDER BY serial",
           signed_of(id));
       row.next();) {
    engine::Block& block = chain.blocks.emplace_back();
    block.serial = row.integer(0);
    block.generation = row.integer(1);
    Value(db_, row, 2, "a block of samples").read(block.states);
    Value(db_, row, 4, "a block's weights").read(block.log_weights);
    std::vector<double> cache;
    Value(db_, row, 6, "a block's cache").read(cache);
    if (!read_cache(cache, block) ||
        block.states.size() != block.log_weights.size() * chain.state.position.size())
      throw db_.damaged("a block has the wrong size");
  }
  if (std::ssize(chain.blocks) != head.integer(0))
    throw db_.damaged("a block of samples is missing");
  return chain;
}

std::vector<engine::CachedCall> Store::cache() const {
  std::vector<engine::CachedCall> all;
  if (!db_.query("SELECT 1 FROM sqlite_master WHERE name = 'calls'").next()) return all;
  for (Query row = db_.query("SELECT entries, checksum FROM calls ORDER BY rowid"); row.next();) {
    std::ranges::move(parse<std::vector<engine::CachedCall>>(
                          Value(db_, row, 0, "the journal of calls").text(), "journal of calls"),
                      std::back_inserter(all));
  }
  return all;
}

std::map<std::int64_t, std::string> Store::history() const {
  std::map<std::int64_t, std::string> lines;
  for (Query row = db_.query("SELECT target, line, checksum FROM history"); row.next();) {
    lines.emplace(row.integer(0), Value(db_, row, 1, "the history").text());
  }
  return lines;
}

Draws Store::draws() const {
  Draws draws;
  for (Query row = db_.query("SELECT key, value, checksum FROM draws"); row.next();) {
    const Value value(db_, row, 1, "the table of draws");
    if (row.bytes(0) == "names")
      draws.names = parse<std::vector<std::string>>(value.text(), "list of names");
    if (row.bytes(0) == "values") value.read(draws.values);
    if (row.bytes(0) == "weights") value.read(draws.weights);
    if (row.bytes(0) == "chains") value.read(draws.chains);
    if (row.bytes(0) == "divergent") value.read(draws.divergent);
  }
  if (draws.chains.size() != draws.size() ||
      draws.values.size() != draws.size() * draws.names.size()) {
    throw db_.damaged("the table of draws is incomplete");
  }
  return draws;
}

}  // namespace shingle::store
