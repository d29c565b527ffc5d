// Fills a library with films that are only rows in its catalog, for scripts/bench-catalog. Their
// slots are holes in the slot files, and their checksums those of zeros, so they can be repaired
// and moved like real ones.

#include <fmt/format.h>

#include <fstream>
#include <iostream>
#include <random>

#include "media/index/outline_builder.hpp"
#include "storage/catalog/catalog_edit.hpp"
#include "storage/format/stripe.hpp"

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::seconds kFilmLength = std::chrono::hours(2);
constexpr std::uint64_t kFilmBytes = 7'200'000'000;  // 8 Mb/s.
constexpr std::size_t kFilmsPerTransaction = 200;

// With frames of random sizes, so that it packs no better than a real film's.
media::Mp4Outline outline_of_a_film(std::mt19937_64& random) {
  constexpr int kFrameRate = 25;
  constexpr int kFramesPerKey = 50;
  constexpr int kAudioPerFrame = 2;
  media::OutlineBuilder builder({{.codec = media::Codec::kH264, .timescale = 12'800},
                                 {.codec = media::Codec::kAac, .timescale = 48'000}},
                                kFilmBytes, kFilmLength);
  std::uint64_t offset = 0;
  const auto add = [&](std::uint8_t track, std::int64_t number, std::uint32_t duration,
                       std::uint32_t mean_size, bool is_key) {
    media::Sample sample{};
    sample.offset = offset;
    sample.dts = sample.pts = number * duration;
    sample.duration = duration;
    sample.size = mean_size / 2 + random() % mean_size;
    sample.track = track;
    sample.is_key = is_key;
    builder.add(sample, false);
    offset += sample.size;
  };
  for (std::int64_t frame = 0; frame < kFilmLength.count() * kFrameRate; ++frame) {
    const bool is_key = frame % kFramesPerKey == 0;
    add(0, frame, 512, is_key ? 200'000 : 35'000, is_key);
    for (int each = 0; each < kAudioPerFrame; ++each)
      add(1, frame * kAudioPerFrame + each, 960, 340, true);
  }
  return std::move(builder).finish();
}

class Filler {
 public:
  explicit Filler(const fs::path& library)
      : library_(library), catalog_(library, Database::Access::kWrite) {
    for (const DiskEntry& disk : catalog_.disks())
      ends_.push_back(catalog_.free_ranges(disk.membership.disk).back().position);
  }

  // Returns how many films that took.
  std::size_t fill_to(std::uint64_t bytes_per_disk) {
    const media::Mp4Outline outline = outline_of_a_film(random_);
    Manifest film = catalog_.manifest(catalog_.clip_after({}).value()).value();
    film.blobs = {{{}, "mp4/0", kFilmBytes, Annotation(print_outline(outline))},
                  {{}, "index/0", outline.samples * media::kSampleRecordSize}};
    const std::size_t films =
        bytes_per_disk * ends_.size() / settings_.redundancy.pieces / kFilmBytes;
    for (std::size_t done = 0; done < films;) {
      CatalogEdit edit(catalog_);
      for (const std::size_t end = std::min(films, done + kFilmsPerTransaction); done < end; ++done)
        add(film, edit);
      edit.commit();
    }
    finish_disks();
    return films;
  }

 private:
  void add(Manifest& film, CatalogEdit& edit) {
    film.id = static_cast<ClipId>(random_number());
    film.name = fmt::format("films/{:016x}", random_());
    for (Blob& blob : film.blobs) blob.id = static_cast<BlobId>(random_number());
    edit.insert(film);
    for (const Blob& blob : film.blobs) {
      scheduler::Striper striper(settings_.layout, ends_.size(), film.redundancy.pieces, random_(),
                                 scheduler::kMaxLead);
      const std::uint64_t blocks = count_of(settings_.block_size, blob.bytes);
      for (std::uint64_t block = 0; block < blocks; block += settings_.extent_length()) {
        PieceRun run =
            run_of_zeros(blob, block, std::min(blocks, block + settings_.extent_length()));
        for (const DiskId disk : striper.next(std::vector<std::uint64_t>(ends_.size(), 1))) {
          run.disk = disk;
          run.position = place(disk, run.slots().bytes);
          edit.insert(run);
          ++run.number;
        }
      }
    }
  }

  PieceRun run_of_zeros(const Blob& blob, std::uint64_t first, std::uint64_t end) {
    std::vector<Piece> pieces;
    for (std::uint64_t block = first; block < end; ++block) {
      const std::uint32_t bytes = blob.bytes_of_block(block, settings_.block_size);
      if (!checksums_.contains(bytes))
        checksums_[bytes] = chunk_checksums(std::vector<std::byte>(bytes), settings_.chunk_size());
      pieces.push_back({blob.id,
                        block,
                        0,
                        {},
                        (block - first) * settings_.block_size,
                        bytes,
                        checksums_[bytes]});
    }
    return join_pieces(pieces).at(0);
  }

  // No run may lie in two slot files.
  std::uint64_t place(DiskId disk, std::uint64_t bytes) {
    std::uint64_t& end = ends_[index_of(disk)];
    if (end % kSlotFileSpan + bytes > kSlotFileSpan)
      end = count_of(kSlotFileSpan, end) * kSlotFileSpan;
    return std::exchange(end, end + bytes);
  }

  // The next command writes the journals.
  void finish_disks() {
    CatalogEdit edit(catalog_);
    for (DiskEntry& disk : catalog_.disks()) {
      const std::uint64_t end = ends_[index_of(disk.membership.disk)];
      for (std::uint64_t file = 0; file * kSlotFileSpan < end; ++file) {
        const fs::path path = library_ / disk.membership.path / fmt::format("slots-{:04}", file);
        std::ofstream(path, std::ios::app).close();
        fs::resize_file(path, std::min(kSlotFileSpan, end - file * kSlotFileSpan));
      }
      disk.journal = JournalState::kStale;
      edit.set_disk(disk);
    }
    edit.commit();
  }

  fs::path library_;
  Catalog catalog_;
  LibrarySettings settings_ = catalog_.settings();
  std::mt19937_64 random_{settings_.seed};
  std::vector<std::uint64_t> ends_;               // Of what each disk holds.
  std::map<std::uint32_t, Checksums> checksums_;  // By the size of the piece.
};

}  // namespace
}  // namespace stripecast::storage

int main(int count, char** arguments) try {
  if (count != 3) throw std::runtime_error("usage: fill-catalog LIBRARY BYTES_ON_EACH_DISK");
  std::cout << stripecast::storage::Filler(arguments[1]).fill_to(std::stoull(arguments[2])) << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
