#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/mman.h>

#include <numeric>
#include <random>

#include "storage/disks/slot_allocator.hpp"
#include "storage/format/journal.hpp"
#include "storage/format/label.hpp"
#include "storage/format/stripe.hpp"
#include "support/encoding.hpp"

namespace stripecast::storage {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

constexpr Label kLabel{{LibraryId{0x1234}, {1, 2}, 1 << 20, scheduler::Layout::kRandom, 7},
                       DiskId{3}};

// The examples of docs/format.md. Libraries on disk depend on these bytes.
constexpr std::string_view kLabelText =
    "stripecast disk\nformat 2\nlibrary 0000000000001234\ndisk 3\nblock-size 1048576\n"
    "pieces-needed 1\npieces 2\nlayout random\nseed 7\nchecksum eacc2f3dfd60d337\n";
constexpr std::string_view kRemovalHex =
    "f5726576"
    "2300000000000000"
    "5cdacd1a203422f7"
    "02000000"
    "0500000000000000"
    "01000000"
    "0201000000000000"
    "00"
    "00000000"
    "00"
    "00000000"
    "00";
constexpr std::string_view kLabelOfFormat1 =
    "stripecast disk\nformat 1\nlibrary 0000000000001234\ndisk 3\nblock-size 1048576\n"
    "pieces-needed 1\npieces 2\nlayout random\nseed 7\nchecksum 03121e3996d430f3\n";
constexpr std::string_view kRemovalOfFormat1 =
    "f5726563"
    "1e00000000000000"
    "fa388b798d926cec"
    "0500000000000000"
    "01000000"
    "0201000000000000"
    "00"
    "00000000"
    "00"
    "00000000";

TEST(Label, HasTheDocumentedText) {
  EXPECT_EQ(print_label(kLabel), kLabelText);
  EXPECT_EQ(parse_label(kLabelText, "it"), kLabel);
}

TEST(Label, ReadsFormat1) {
  EXPECT_EQ(parse_label(kLabelOfFormat1, "it"), (Label{kLabel.library, kLabel.disk, 1}));
}

TEST(Label, NoticesAnyChangeOrCut) {
  for (std::size_t at = 0; at < kLabelText.size(); ++at) {
    std::string changed(kLabelText);
    changed[at] ^= 1;
    EXPECT_THROW((void)parse_label(changed, "it"), std::runtime_error) << at;
    EXPECT_THROW((void)parse_label(kLabelText.substr(0, at), "it"), std::runtime_error) << at;
  }
}

TEST(Label, RefusesANewerFormatByName) {
  EXPECT_THAT([] { (void)parse_label("stripecast disk\nformat 3\nall else differs", "it"); },
              ThrowsMessage<NewerFormat>(HasSubstr("it has format 3")));
}

TEST(Journal, HasTheDocumentedBytes) {
  EXPECT_EQ(to_hex(encode_record({ChangeNumber{5}, {ClipId{0x0102}}})), kRemovalHex);
}

TEST(Journal, ReadsFormat1BesideItsOwnAndRefusesANewerOne) {
  const JournalRecord removal{ChangeNumber{5}, {ClipId{0x0102}}};
  ASSERT_EQ(to_hex(encode_record(removal, 1)), kRemovalOfFormat1);
  const std::string bytes = encode_record(removal, 1) + "damage" + encode_record(removal) +
                            "damage" + encode_record(removal, 1) +
                            encode_record(removal, kJournalFormat + 1);
  const JournalReader reader(DiskId{}, bytes.size(),
                             [&bytes](std::uint64_t offset, std::size_t maximum) {
                               return bytes.substr(offset, maximum);
                             });
  std::uint64_t offset = 0;
  for (int record = 0; record < 3; ++record) EXPECT_EQ(reader.next(offset), removal);
  EXPECT_THROW((void)reader.next(offset), NewerFormat);
}

TEST(Journal, GivesBackWholeRecordsOnly) {
  const JournalRecord record{
      ChangeNumber{9},
      {ClipId{4}},
      Manifest{ClipId{5},
               1,
               "Café",
               "{}",
               {1, 2},
               {{BlobId{6}, "role", 70'000, Annotation({"\0\1", 2})}}},
      {{BlobId{6}, 0, 1, DiskId{2}, 8192, 70'000, {{11, 12}}},
       {BlobId{6}, 1, 0, DiskId{2}, 1 << 20, 10, {{13, 14, 15}, kLongChunkSize}, 3, 4096}}};
  const std::string bytes = encode_record(record);
  const std::string two = bytes + bytes;
  std::string_view rest = two;
  EXPECT_EQ(decode_record(rest, DiskId{2}), record);
  EXPECT_EQ(rest, bytes);

  for (std::size_t at = 0; at < bytes.size(); ++at) {
    std::string_view torn = std::string_view(bytes).substr(0, at);
    EXPECT_EQ(decode_record(torn, DiskId{2}), std::nullopt) << at;
    std::string changed = bytes;
    changed[at] ^= 1;
    std::string_view damaged = changed;
    EXPECT_EQ(decode_record(damaged, DiskId{2}), std::nullopt) << at;
  }
}

TEST(Stripe, AnyEnoughPiecesGiveTheOthers) {
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    std::mt19937_64 random(seed);
    Redundancy redundancy{static_cast<std::uint32_t>(2 + random() % 9)};
    redundancy.pieces = redundancy.needed + 1 + random() % 4;
    const Stripe stripe(1 + random() % 50'000, redundancy);
    for (std::byte& byte : stripe.content()) byte = static_cast<std::byte>(random());
    stripe.encode();
    const std::span whole(stripe.content().data(),
                          std::size_t{redundancy.pieces} * stripe.piece_bytes());
    const std::vector expected(whole.begin(), whole.end());

    std::vector<std::uint32_t> numbers(redundancy.pieces);
    std::iota(numbers.begin(), numbers.end(), 0);
    std::ranges::shuffle(numbers, random);
    const std::span lost = std::span(numbers).subspan(redundancy.needed);
    for (const std::uint32_t number : lost)
      std::ranges::fill(stripe.piece(number).memory, std::byte{7});
    derive_pieces(whole, redundancy, std::span(numbers).first(redundancy.needed), lost,
                  {0, stripe.piece_bytes()});
    EXPECT_TRUE(std::ranges::equal(whole, expected)) << "seed " << seed;
  }
}

// Piece i is the sum over j of piece j / (i xor j), in GF(256) with the polynomial 0x11d.
TEST(Stripe, HasTheDocumentedParity) {
  const Stripe stripe(2 * kPageSize, {2, 3});
  stripe.content()[0] = stripe.content()[kPageSize + 1] = std::byte{1};
  stripe.encode();
  EXPECT_EQ(stripe.piece(2).memory[0], std::byte{0x8e});
  EXPECT_EQ(stripe.piece(2).memory[1], std::byte{0xf4});
}

TEST(AlignedMemory, GoBackToTheSystemWithTheirLastOwner) {
  AlignedMemory last = Stripe(2 * kPageSize, {2, 3}).piece(2);
  const auto is_mapped = [memory = last.memory] {
    return ::msync(memory.data(), memory.size(), MS_ASYNC) == 0;
  };
  EXPECT_TRUE(is_mapped());
  last.owner.reset();
  EXPECT_FALSE(is_mapped());
}

TEST(SlotAllocator, NeverOverlapsAndLosesNoSpace) {
  for (std::uint64_t seed = 0; seed < 50; ++seed) {
    std::mt19937_64 random(seed);
    SlotAllocator allocator(std::span(&kWholeDisk, 1));
    std::vector<DiskRange> slots;
    for (int step = 0; step < 300; ++step) {
      if (slots.empty() || random() % 5 < 3) {
        const DiskRange slot = allocator.allocate((1 + random() % 20) * kPageSize);
        for (const DiskRange& other : slots) {
          ASSERT_TRUE(slot.end() <= other.position || other.end() <= slot.position) << seed;
        }
        slots.push_back(slot);
      } else {
        std::swap(slots[random() % slots.size()], slots.back());
        allocator.release(slots.back());
        slots.pop_back();
      }
    }
    for (const DiskRange& slot : slots) allocator.release(slot);
    EXPECT_EQ(allocator.used_end(), 0) << seed;
    EXPECT_EQ(allocator.used_bytes(), 0) << seed;
  }
}

}  // namespace
}  // namespace stripecast::storage
