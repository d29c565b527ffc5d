// How the catalog keeps pieces and annotations small.

#include <fmt/format.h>

#include "storage/catalog/catalog_edit.hpp"
#include "tests/storage/fake_library.hpp"

namespace stripecast::storage {
namespace {

TEST(Annotation, GivesBackAnyText) {
  const std::array<std::string_view, 12> oddities{"-0",
                                                  "007",
                                                  ",,",
                                                  "-",
                                                  "1.5",
                                                  "9223372036854775807",
                                                  "-9223372036854775808",
                                                  "9223372036854775808",
                                                  "\x28\xb5\x2f\xfd",
                                                  "[",
                                                  std::string_view("\0", 1),
                                                  ","};
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    std::mt19937_64 random(seed);
    std::string text;
    for (std::uint64_t parts = random() % 12; parts > 0; --parts) {
      text += oddities.at(random() % oddities.size());
      for (std::uint64_t cells = random() % 200; cells > 0; --cells)
        text += fmt::format(",{}", static_cast<std::int64_t>(random()) >> random() % 64);
    }
    EXPECT_EQ(Annotation::from_stored(Annotation(text).stored()).text(), text) << "seed " << seed;
  }
}

TEST(Annotation, PacksTablesAndNoticesACut) {
  std::string text = "[0,0";
  for (std::int64_t row = 1; row < 5000; ++row)
    text += fmt::format(",{},{}", row * 1'000'003 + row * row % 100, row * 40'000);
  const std::string stored = Annotation(text).stored();
  EXPECT_LT(stored.size(), text.size() / 10);
  EXPECT_THROW((void)Annotation::from_stored(stored.substr(0, stored.size() - 1)).text(),
               std::runtime_error);
}

TEST(Checksums, FindEachChunkThatIsWrong) {
  for (const std::uint32_t chunk_size : {kChunkSize, kLongChunkSize}) {
    std::string piece = tests::random_bytes(2 * chunk_size + 5, 1);
    const Checksums made = chunk_checksums(std::as_bytes(std::span(piece)), chunk_size);
    const Checksums stored = decode_checksums(encode_checksums(made), made.has_long_chunks(), 3);
    const std::span rest = std::as_bytes(std::span(piece)).subspan(chunk_size);
    EXPECT_TRUE(find_bad_chunks(rest, chunk_size, stored).none());
    piece[2 * chunk_size - 1] ^= 1;
    const ChunkSet bad = find_bad_chunks(rest, chunk_size, stored);
    EXPECT_EQ(bad.count(), chunk_size / kChunkSize);
    EXPECT_TRUE(bad[chunk_size / kChunkSize]);
  }
}

constexpr std::uint64_t kListedBlocks = 150;
constexpr std::uint32_t kListedBytes = 2 * kChunkSize;
constexpr BlobId kListedBlob{7};

// By block and number. Each number has a disk of its own.
using PieceList = std::map<std::pair<std::uint64_t, std::uint32_t>, Piece>;

Piece random_piece(std::uint64_t block, std::uint32_t number, std::uint32_t chunk_size,
                   std::mt19937_64& random) {
  const std::uint32_t bytes = block + 1 == kListedBlocks ? 100 : kListedBytes;
  Piece piece{kListedBlob,
              block,
              number,
              DiskId{number},
              block * kListedBytes,
              bytes,
              {.chunk_size = chunk_size}};
  while (piece.checksums.sums.size() < count_of(chunk_size, bytes))
    piece.checksums.sums.push_back(random() >> 32);
  return piece;
}

void change_at_random(CatalogEdit& edit, PieceList& list, std::mt19937_64& random) {
  const auto number = static_cast<std::uint32_t>(random() % 2);
  const bool adds = random() % 2 == 0;
  const std::uint32_t chunk_size = random() % 2 == 0 ? kChunkSize : kLongChunkSize;
  const std::uint64_t first = random() % kListedBlocks;
  std::vector<Piece> changed;
  for (std::uint64_t block = first, end = std::min(kListedBlocks, first + 1 + random() % 100);
       block < end; ++block) {
    if (list.contains({block, number}) == adds) continue;
    changed.push_back(adds ? list[{block, number}] = random_piece(block, number, chunk_size, random)
                           : list.extract({block, number}).mapped());
  }
  if (!adds) return edit.erase(changed);
  for (const PieceRun& run : join_pieces(changed)) edit.insert(run);
}

void expect_as_listed(Catalog& catalog, const PieceList& list, std::uint64_t block, DiskId disk) {
  std::vector<Piece> all;
  std::vector<Piece> from_block;
  std::uint64_t bytes = 0;
  for (const auto& [key, piece] : list) {
    all.push_back(piece);
    if (piece.disk == disk) bytes += piece.slot().bytes;
    if (piece.disk == disk && piece.block >= block) from_block.push_back(piece);
  }
  EXPECT_EQ(catalog.pieces(kListedBlob), all);
  EXPECT_EQ(catalog.pieces(kListedBlob, block).size(),
            list.count({block, 0}) + list.count({block, 1}));
  std::vector<Piece> on_disk;
  for (const ClipPiece& each : catalog.pieces_on(disk, block * kListedBytes, kListedBlocks))
    on_disk.push_back(each.piece);
  EXPECT_EQ(on_disk, from_block);
  for (const DiskRange& range : catalog.free_ranges(disk)) bytes += range.bytes;
  EXPECT_EQ(bytes, kWholeDisk.bytes);
}

TEST(Catalog, KeepsPiecesAsRunsAndGivesThemBack) {
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937_64 random(seed);
    const TemporaryFolder folder;
    Catalog::create(folder.path(), {.block_size = kListedBytes},
                    std::array{DiskEntry{{DiskId{0}}}, DiskEntry{{DiskId{1}}}}, {});
    Catalog catalog(folder.path(), Database::Access::kWrite);
    CatalogEdit edit(catalog);
    edit.insert(Manifest{.id = ClipId{1}, .name = "clip", .blobs = {{kListedBlob}}});
    PieceList list;
    for (int step = 0; step < 60 && !HasFailure(); ++step) {
      change_at_random(edit, list, random);
      expect_as_listed(catalog, list, random() % kListedBlocks, scheduler::disk_at(step % 2));
    }
  }
}

TEST(Catalog, HasARowForEachCopyOfAnExtentAndStillRepairsABlock) {
  constexpr std::uint32_t kExtentBlocks = 64;
  TemporaryFolder root;
  FakeLibrary machine(root.path(), 3, {1, 2}, kExtentBlocks);
  machine.files->drive_bytes = 1 << 30;
  const std::string bytes =
      tests::random_bytes(std::size_t{kExtentBlocks + 3} * FakeLibrary::kBlockSize - 9, 1);
  machine.put("clip", bytes);
  const BlobId blob = machine.library->find("clip")->blobs.at(0).id;
  const std::vector<PieceRun> runs = Catalog(machine.folder.path()).runs(blob);
  ASSERT_EQ(runs.size(), 4);
  EXPECT_EQ(encode_checksums(runs[0].checksums).size(), 4 * kExtentBlocks);

  machine.damage(runs[0].piece(10), 1);
  EXPECT_EQ(machine.maintenance->scrub(ignore_progress).pieces_bad, 1);
  machine.recover(3);
  EXPECT_THAT(Catalog(machine.folder.path()).runs(blob), testing::ElementsAreArray(runs));
  EXPECT_TRUE(machine.contents().at("clip") == bytes);
  machine.expect_in_order();
}

}  // namespace
}  // namespace stripecast::storage
