#include "mpi/connect.hpp"

#include <boost/mpi/communicator.hpp>
#include <boost/mpi/environment.hpp>
#include <cstdlib>
#include <list>
#include <thread>

#include "mpi/launch.hpp"
#include "mpi/wire.hpp"

namespace shingle::mpi {
namespace {

using engine::Order;
using engine::Reply;

constexpr int order_tag = 1;
constexpr int reply_tag = 2;

/// MPI's own waits spin. This one sleeps for a share of the time waited so far, which bounds both
/// the added delay and the processor time.
template <class Ready>
void wait_until(Ready ready) {
  const engine::Stopwatch watch;
  while (!ready()) {
    const double waited = watch.seconds();
    if (waited < 3e-4) {
      std::this_thread::yield();  // waking from a sleep would take longer
    } else {
      std::this_thread::sleep_for(std::chrono::duration<double>(std::min(waited / 64, 1e-3)));
    }
  }
}

class MpiTransport final : public engine::Transport {
 public:
  explicit MpiTransport(MPI_Comm parent) : comm_(parent, boost::mpi::comm_duplicate) {}

  [[nodiscard]] std::size_t rank() const override { return static_cast<std::size_t>(comm_.rank()); }
  [[nodiscard]] std::size_t ranks() const override {
    return static_cast<std::size_t>(comm_.size());
  }

  void post(const Order& order, std::size_t first, std::size_t last) override {
    first_ = first;
    last_ = std::max(first, last);
    if (first_ == last_) return;
    // Packed once for all. The sends finish here, since none would progress while rank 0 works.
    boost::mpi::packed_oarchive archive(comm_);
    archive << order;
    std::list<boost::mpi::request> sends;
    for (std::size_t to = first_; to < last_; ++to) {
      sends.push_back(comm_.isend(static_cast<int>(to), order_tag, archive));
    }
    wait_until([&] {
      sends.remove_if([](boost::mpi::request& send) { return send.test().has_value(); });
      return sends.empty();
    });
  }

  [[nodiscard]] std::vector<Reply> gather() override {
    std::vector<Reply> replies(last_ - first_);
    for (std::size_t count = 0; count < replies.size(); ++count) {
      const int from = await(boost::mpi::any_source, reply_tag);
      comm_.recv(from, reply_tag, replies[static_cast<std::size_t>(from) - first_]);
    }
    return replies;
  }

  [[nodiscard]] Order receive() override {
    Order order;
    comm_.recv(await(0, order_tag), order_tag, order);
    return order;
  }

  void send(const Reply& reply) override {
    boost::mpi::request request = comm_.isend(0, reply_tag, reply);
    wait_until([&] { return request.test().has_value(); });
  }

 private:
  /// Returns the sender.
  [[nodiscard]] int await(int from, int tag) const {
    wait_until([&] {
      // Open MPI makes progress after it has looked, so a message shows only at the second probe.
      for (int look = 0; look < 2; ++look) {
        if (const auto status = comm_.iprobe(from, tag)) {
          from = status->source();
          return true;
        }
      }
      return false;
    });
    return from;
  }

  boost::mpi::communicator comm_;
  std::size_t first_ = 0;
  std::size_t last_ = 0;
};

bool started_here = false;

void start_mpi() {
  if (MPI_Init(nullptr, nullptr) != MPI_SUCCESS) throw std::runtime_error("MPI could not start");
  started_here = true;
  // A rank that exits with a failure must not wait for the others in MPI_Finalize.
  on_exit(
      [](int status, void* /*unused*/) {
        if (status == 0) disconnect();
      },
      nullptr);
}

}  // namespace

std::unique_ptr<engine::Transport> connect(std::optional<int> communicator) {
  if (!boost::mpi::environment::initialized()) {
    check_launch();
    if (!launched()) return std::make_unique<engine::Solo>();
    start_mpi();
  }
  return std::make_unique<MpiTransport>(communicator ? MPI_Comm_f2c(*communicator)
                                                     : MPI_COMM_WORLD);
}

void disconnect() {
  if (started_here && !boost::mpi::environment::finalized()) MPI_Finalize();
}

}  // namespace shingle::mpi
