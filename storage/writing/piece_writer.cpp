#include "storage/writing/piece_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <set>

#include "storage/format/checksum.hpp"

namespace stripecast::storage {

PieceWriter::PieceWriter(Library& library, scheduler::Duration slack, std::uint64_t seed)
    : library_(library),
      slack_(slack),
      free_bytes_(library.disks().size()),
      anywhere_(scheduler::Layout::kRandom, free_bytes_.size(), 1, seed) {
  std::vector<Disk::Call<std::uint64_t>> calls;
  for (Disk* disk : library.disks().current()) {
    if (disk->takes_pieces() && index_of(disk->id()) < free_bytes_.size())
      calls.push_back(disk->ask_free_bytes());
  }
  for (Disk::Call<std::uint64_t>& call : calls) {
    try {
      free_bytes_[index_of(call.disk.id())] = std::max<std::uint64_t>(1, call.get());
    } catch (const DiskError& error) {
      give_up_on(error.disk(), error.what());
    }
  }
}

PieceWriter::~PieceWriter() {
  extent_.begin(0);
  // If the library is closing, journals may still name the slots.
  if (is_committed_ || pieces_.empty() || library_.stop_token().stop_requested()) return;
  std::unique_lock lock(results_->mutex);
  // A slot that is still being written to cannot be handed out. If the library is closing, none is.
  while (results_->in_flight > 0) {
    if (library_.stop_token().stop_requested()) return;
    results_->has_changed.wait_for(lock, kPollInterval);
  }
  for (const Write& write : results_->failures) {
    if (write.error == ETIMEDOUT) pieces_[write.piece].reset();
  }
  lock.unlock();
  for (const auto& piece : pieces_) {
    if (piece) library_.disks()[piece->disk].release(piece->slot());
  }
  for (Disk* disk : library_.disks().current()) disk->trim();
}

// Coarse, so that a seed gives the same placement on every run although other programs use the
// drives.
std::vector<std::uint64_t> PieceWriter::weights() const {
  constexpr std::uint64_t kSteps = 64;
  const std::uint64_t step = std::ranges::max(free_bytes_) / kSteps + 1;
  std::vector<std::uint64_t> result(free_bytes_.size());
  std::ranges::transform(free_bytes_, result.begin(),
                         [step](std::uint64_t bytes) { return count_of(step, bytes); });
  return result;
}

std::size_t PieceWriter::usable_disks() const {
  return free_bytes_.size() - std::ranges::count(free_bytes_, 0);
}

std::string PieceWriter::cause() const {
  return last_fault_.empty() ? "the disks are full, or too few of them are left for another copy"
                             : last_fault_;
}

std::shared_ptr<const Stripe> PieceWriter::take_stripe(std::uint32_t block_bytes,
                                                       Redundancy redundancy) {
  for (;; throw_if_stopped(library_.stop_token())) {
    place_failures_again();
    if (auto stripe = library_.write_pool().take(block_bytes, redundancy, kPollInterval))
      return stripe;
  }
}

bool PieceWriter::reserve_extent(std::span<const DiskId> disks) {
  try {
    return std::ranges::all_of(disks, [this](DiskId disk) { return extent_.reserve(disk); });
  } catch (const DiskError& error) {
    give_up_on(error.disk(), error.what());
    return false;
  }
}

void PieceWriter::write(WriteRequest request) {
  const auto shared = std::make_shared<WriteRequest>(std::move(request));
  Piece piece{.blob = shared->blob, .block = shared->block, .bytes = shared->stripe->piece_bytes()};
  const std::byte* summed = nullptr;
  for (std::size_t index = 0; index < shared->numbers.size(); ++index) {
    piece.number = shared->numbers[index];
    const std::span bytes = shared->stripe->piece(piece.number).memory.first(piece.bytes);
    if (std::exchange(summed, bytes.data()) != bytes.data())
      piece.checksums = chunk_checksums(bytes, library_.settings().chunk_size());
    place(shared, piece,
          index < shared->preferred_disks.size() ? std::optional(shared->preferred_disks[index])
                                                 : std::nullopt,
          Attempt::kFirst);
  }
  extent_.end_block(piece.bytes);
}

void PieceWriter::place(const std::shared_ptr<WriteRequest>& request, Piece piece,
                        std::optional<DiskId> preferred, Attempt attempt) {
  while (const auto disk = choose(*request, preferred)) {
    std::optional<std::uint64_t> position;
    try {
      position = attempt == Attempt::kFirst ? extent_.allocate(*disk, piece.bytes)
                                            : library_.disks()[*disk].allocate(piece.bytes);
    } catch (const DiskError& error) {
      give_up_on(*disk, error.what());
    }
    // Our figure is a guess where disks share a drive: only a refusal proves a disk full.
    std::uint64_t& free_bytes = free_bytes_[index_of(*disk)];
    free_bytes = position ? std::max<std::uint64_t>(free_bytes, piece.bytes + 1) - piece.bytes : 0;
    if (!position) continue;

    piece.disk = *disk;
    piece.position = *position;
    request->taken.push_back(*disk);
    pieces_.emplace_back(piece);
    {
      const std::scoped_lock lock(results_->mutex);
      ++results_->in_flight;
    }
    library_.engine().write(piece, request->stripe->piece(piece.number), slack_,
                            [results = results_, request, index = pieces_.size() - 1](int error) {
                              const std::scoped_lock lock(results->mutex);
                              if (error != 0) results->failures.push_back({request, index, error});
                              --results->in_flight;
                              results->has_changed.notify_all();
                            });
    return;
  }
  ++unplaced_;
}

std::optional<DiskId> PieceWriter::choose(const WriteRequest& request,
                                          std::optional<DiskId> preferred) {
  const auto is_open = [&](DiskId disk) {
    return index_of(disk) < free_bytes_.size() && free_bytes_[index_of(disk)] > 0 &&
           std::ranges::find(request.taken, disk) == request.taken.end();
  };
  if (preferred && is_open(*preferred)) return preferred;
  if (request.needs_preferred_disks) return std::nullopt;
  for (const DiskId disk : extent_.disks()) {
    if (is_open(disk) && std::ranges::count(request.preferred_disks, disk) == 0) return disk;
  }
  std::vector<std::uint64_t> open = weights();
  for (std::size_t disk = 0; disk < open.size(); ++disk) {
    if (!is_open(scheduler::disk_at(disk))) open[disk] = 0;
  }
  const std::vector<DiskId> chosen = anywhere_.next(open);
  return chosen.empty() ? std::nullopt : std::optional(chosen.front());
}

void PieceWriter::place_failures_again() {
  std::unique_lock lock(results_->mutex);
  const std::vector<Write> failures = std::exchange(results_->failures, {});
  lock.unlock();
  for (const Write& write : failures) {
    const Piece piece = std::exchange(pieces_[write.piece], std::nullopt).value();
    Disk& disk = library_.disks()[piece.disk];
    if (write.error != ETIMEDOUT) disk.release(piece.slot());
    give_up_on(piece.disk, fmt::format("cannot write to the disk {}: {}", disk.path().string(),
                                       std::generic_category().message(write.error)));
    place(write.request, piece, std::nullopt, Attempt::kAgain);
  }
}

void PieceWriter::wait_for_writes() {
  for (;; throw_if_stopped(library_.stop_token())) {
    place_failures_again();
    std::unique_lock lock(results_->mutex);
    const auto is_quiet = [this] { return results_->in_flight == 0; };
    if (results_->has_changed.wait_for(lock, kPollInterval, is_quiet) && results_->failures.empty())
      return;
  }
}

void PieceWriter::read_back() {
  wait_for_writes();
  std::vector<std::pair<DiskId, std::future<int>>> checks;
  for (const auto& piece : pieces_) {
    if (piece) checks.emplace_back(piece->disk, library_.engine().check(*piece, slack_));
  }
  for (auto& [disk, error] : checks) {
    if (library_.wait_for(std::move(error)) == 0) continue;
    give_up_on(disk, "the disk " + library_.disks()[disk].path().string() +
                         " does not keep what is written to it");
    cancel(disk);
  }
}

void PieceWriter::commit(const std::function<void(std::span<const Piece>)>& record) {
  wait_for_writes();
  extent_.begin(0);
  std::set<DiskId> written;
  for (const auto& piece : pieces_) {
    if (piece) written.insert(piece->disk);
  }
  std::vector<Disk::Call<void>> syncs;
  syncs.reserve(written.size());
  for (const DiskId disk : written)
    syncs.push_back(
        library_.disks()[disk].begin([](const DiskFolder& files) { files.sync_slots(); }));
  const auto succeeds = [this](const std::function<void()>& step) {
    try {
      step();
      return true;
    } catch (const DiskError& error) {
      give_up_on(error.disk(), error.what());
      cancel(error.disk());
      return false;
    }
  };
  for (Disk::Call<void>& sync : syncs) succeeds([&sync] { sync.get(); });
  while (!is_committed_) {
    std::vector<Piece> safe;
    for (const auto& piece : pieces_) {
      if (piece) safe.push_back(*piece);
    }
    try {
      is_committed_ = succeeds([&] { record(safe); });
    } catch (const ChangeInDoubt&) {
      is_committed_ = true;
      throw;
    }
  }
}

void PieceWriter::give_up_on(DiskId disk, const std::string& cause) {
  free_bytes_[index_of(disk)] = 0;
  last_fault_ = cause;
}

// Its journal may name the slots, but whatever is written to them next has the later record.
void PieceWriter::cancel(DiskId disk) {
  for (std::optional<Piece>& piece : pieces_) {
    if (piece && piece->disk == disk)
      library_.disks()[disk].release(std::exchange(piece, std::nullopt)->slot());
  }
}

}  // namespace stripecast::storage
