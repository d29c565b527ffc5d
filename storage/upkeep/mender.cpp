#include "storage/upkeep/mender.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cerrno>
#include <deque>

#include "storage/library/blob_reader.hpp"
#include "storage/writing/piece_writer.hpp"

namespace stripecast::storage {
namespace {

// The best first.
enum class Verdict : std::uint8_t { kSound, kUnchecked, kBad, kLeaving };

struct Judged {
  Piece piece;
  Verdict verdict = Verdict::kUnchecked;
  std::future<int> check;
};

struct Patient {
  const Errand* errand = nullptr;
  ClipHandle clip;  // Keeps its slots from being freed.
  Redundancy redundancy;
  std::vector<Judged> pieces;
  std::vector<std::uint32_t> owed;  // Numbers of the pieces that it needs new slots for.

  [[nodiscard]] std::span<Judged> kept() {
    return std::span(pieces).first(std::min<std::size_t>(pieces.size(), redundancy.pieces));
  }
  [[nodiscard]] bool needs_content() {
    return pieces.size() < redundancy.pieces || !errand->moves.empty() ||
           kept().back().verdict >= Verdict::kBad;
  }
};

class Batch {
 public:
  Batch(Library& library, Findings& findings, bool is_thorough)
      : library_(library), findings_(findings), is_thorough_(is_thorough) {}

  void admit(const Errand& errand, Catalog& catalog) {
    ClipHandle clip = library_.find(errand.address.clip);
    if (!clip) return;
    // The handle may be from before the number of copies changed.
    const auto [redundancy, is_new] = redundancies_.try_emplace(clip->id);
    if (is_new) redundancy->second = catalog.manifest(clip->id).value().redundancy;
    Patient& patient =
        patients_.emplace_back(Patient{&errand, std::move(clip), redundancy->second});

    const std::vector<Piece> pieces = catalog.pieces(errand.address.blob, errand.address.block);
    const bool checks = errand.checks || pieces.size() > patient.redundancy.pieces;
    for (const Piece& piece : pieces) {
      Judged& judged = patient.pieces.emplace_back(Judged{piece});
      if (is_leaving(library_.disks()[piece.disk])) {
        judged.verdict = Verdict::kLeaving;
      } else if (checks) {
        judged.check = library_.engine().check(piece, kRepairPatience);
      }
    }
  }

  void run() {
    std::vector<Patient*> needy;
    bool has_moves = false;
    for (Patient& patient : patients_) {
      judge(patient);
      if (patient.needs_content()) needy.push_back(&patient);
      has_moves = has_moves || !patient.errand->moves.empty();
    }
    PieceWriter writer(library_, kRepairPatience, random_number());
    treat_all(needy, writer);
    sync_rewritten();
    // A sound piece is given up for the moved one, whose disk is new or has been ill.
    if (has_moves) writer.read_back();

    std::vector<PieceSwap> swaps;
    writer.commit([&](std::span<const Piece> gained) {
      swaps = settle(gained);
      if (!swaps.empty()) library_.clip_registry().swap_pieces(swaps);
    });
    close(swaps, writer.cause());
  }

 private:
  void judge(Patient& patient) {
    for (Judged& each : patient.pieces) {
      if (!each.check.valid()) continue;
      const int error = library_.wait_for(std::move(each.check));
      if (is_out_of_resources(error)) throw_system_error("cannot verify a piece", error);
      if (error == 0) each.verdict = Verdict::kSound;
      if (error != 0 && error != ENODEV && error != ETIMEDOUT) each.verdict = Verdict::kBad;
    }
    std::ranges::sort(patient.pieces, {}, [](const Judged& each) {
      return std::pair(each.verdict, each.piece.number);
    });
  }

  void treat_all(std::span<Patient* const> needy, PieceWriter& writer) {
    constexpr std::uint64_t kShareOfCache = 8;
    const std::uint32_t block_size = library_.settings().block_size;
    const std::size_t ahead = std::clamp<std::size_t>(
        library_.engine().settings().cache_bytes / block_size / kShareOfCache, 1,
        3 * library_.disks().size());
    std::deque<BlockFetch> fetches;
    for (std::size_t next = 0; Patient * patient : needy) {
      for (; next < needy.size() && fetches.size() < ahead; ++next) {
        const BlockAddress& address = needy[next]->errand->address;
        fetches.emplace_back(library_, needy[next]->clip, address.blob, address.block);
      }
      const BlockAddress& address = patient->errand->address;
      const auto stripe = writer.take_stripe(
          patient->clip->find_blob(address.blob)->bytes_of_block(address.block, block_size),
          patient->redundancy);
      const bool is_readable = fetches.front().copy_to(stripe->content());
      fetches.pop_front();
      if (is_readable) {
        stripe->encode();
        treat(*patient, stripe, writer);
      } else {
        findings_.unreadable.insert(patient->clip->name);
      }
    }
  }

  void treat(Patient& patient, const std::shared_ptr<const Stripe>& stripe, PieceWriter& writer) {
    const BlockAddress& address = patient.errand->address;
    PieceWriter::Order order{.stripe = stripe, .blob = address.blob, .block = address.block};
    for (const Judged& each : patient.pieces) order.taken.push_back(each.piece.disk);
    for (Judged& each : patient.kept()) {
      if (each.verdict == Verdict::kBad && rewrite(each.piece, *stripe))
        each.verdict = Verdict::kSound;
      const bool is_given_up = each.verdict == Verdict::kBad &&
                               (is_thorough_ || library_.disks()[each.piece.disk].is_up());
      if (each.verdict == Verdict::kLeaving || is_given_up)
        patient.owed.push_back(each.piece.number);
    }
    for (std::uint32_t number = 0, count = patient.pieces.size(); count < patient.redundancy.pieces;
         ++number) {
      if (std::ranges::any_of(patient.pieces,
                              [number](const Judged& each) { return each.piece.number == number; }))
        continue;
      patient.owed.push_back(number);
      ++count;
    }

    order.numbers = patient.owed;
    order.insists = patient.owed.empty();
    for (const Judged& each : patient.kept()) {
      const auto move = patient.errand->moves.find(each.piece.disk);
      if (!order.insists || move == patient.errand->moves.end()) continue;
      order.numbers.push_back(each.piece.number);
      order.wishes.push_back(move->second);
    }
    writer.write(std::move(order));
  }

  // In its own slot, which needs no room and lets the drive remap a bad sector.
  bool rewrite(const Piece& piece, const Stripe& stripe) {
    try {
      if (piece.bytes != stripe.piece_bytes() ||
          !library_.disks()[piece.disk]
               .begin([end = piece.slot().end()](DiskFolder& files) { return files.grow_to(end); })
               .get())
        return false;
    } catch (const DiskError&) {
      return false;
    }
    const auto written = std::make_shared<std::promise<int>>();
    library_.engine().write(piece, stripe.piece(piece.number), kRepairPatience,
                            [written](int error) { written->set_value(error); });
    if (library_.wait_for(written->get_future()) != 0 ||
        library_.wait_for(library_.engine().check(piece, kRepairPatience)) != 0)
      return false;
    rewritten_on_.insert(piece.disk);
    findings_.rewritten_on.insert(piece.disk);
    count(piece);
    return true;
  }

  void sync_rewritten() {
    for (const DiskId disk : rewritten_on_) {
      try {
        library_.disks()[disk].begin([](const DiskFolder& files) { files.sync_slots(); }).get();
      } catch (const DiskError& error) {
        spdlog::warn("{}", error.what());
      }
    }
  }

  [[nodiscard]] std::vector<PieceSwap> settle(std::span<const Piece> gained) {
    std::map<std::pair<BlobId, std::uint64_t>, std::vector<Piece>> by_block;
    for (const Piece& piece : gained) by_block[{piece.blob, piece.block}].push_back(piece);
    std::vector<PieceSwap> swaps;
    unfinished_.clear();
    for (Patient& patient : patients_) {
      const BlockAddress& address = patient.errand->address;
      PieceSwap swap{address.clip, by_block[{address.blob, address.block}]};
      std::size_t sound = swap.gained.size();
      std::size_t unchecked = 0;
      for (const Judged& each : patient.kept()) {
        if (std::ranges::count(swap.gained, each.piece.number, &Piece::number) > 0) {
          swap.dropped.push_back(each.piece);
        } else if (each.verdict <= Verdict::kUnchecked) {
          ++(each.verdict == Verdict::kSound ? sound : unchecked);
        }
      }
      if (sound + unchecked < patient.redundancy.pieces) unfinished_.insert(patient.clip->name);
      for (const Judged& surplus : std::span(patient.pieces).subspan(patient.kept().size())) {
        if (sound == patient.redundancy.pieces) swap.dropped.push_back(surplus.piece);
      }
      if (swap.gained.empty() && swap.dropped.empty()) continue;
      if (swaps.empty() || swaps.back().clip != swap.clip) swaps.push_back({swap.clip});
      std::ranges::move(swap.gained, std::back_inserter(swaps.back().gained));
      std::ranges::move(swap.dropped, std::back_inserter(swaps.back().dropped));
    }
    return swaps;
  }

  void close(std::span<const PieceSwap> swaps, const std::string& cause) {
    std::vector<BlockAddress> addresses(patients_.size());
    std::ranges::transform(patients_, addresses.begin(),
                           [](const Patient& each) { return each.errand->address; });
    library_.wait_for(library_.engine().relocate(std::move(addresses)));
    for (const PieceSwap& swap : swaps) {
      for (const Piece& piece : swap.dropped) library_.disks()[piece.disk].release(piece.slot());
      for (const Piece& piece : swap.gained) count(piece);
    }
    for (const std::string& name : unfinished_) {
      if (findings_.unreadable.contains(name)) continue;
      findings_.endangered.insert(name);
      findings_.cause = cause;
    }
  }

  void count(const Piece& written) {
    ++findings_.pieces_written;
    findings_.bytes_written += written.bytes;
  }

  Library& library_;
  Findings& findings_;
  bool is_thorough_;
  std::map<ClipId, Redundancy> redundancies_;
  std::deque<Patient> patients_;
  std::set<DiskId> rewritten_on_;
  std::set<std::string> unfinished_;
};

}  // namespace

std::size_t Mender::batch_size() const {
  constexpr std::size_t kBlocksPerDisk = 16;
  return kBlocksPerDisk * library_.disks().size();
}

void Mender::mend(std::span<const Errand> errands) {
  if (errands.empty()) return;
  const std::scoped_lock lock(library_.upkeep_mutex());
  Batch batch(library_, findings_, is_thorough_);
  for (const Errand& errand : errands) batch.admit(errand, catalog_);
  batch.run();
}

}  // namespace stripecast::storage
