#include "storage/format/stripe.hpp"

#include <isa-l/erasure_code.h>
#include <sys/mman.h>

#include <cassert>
#include <new>
#include <numeric>
#include <vector>

namespace stripecast::storage {

std::uint64_t slot_bytes(const Blob& blob, std::uint64_t first, std::uint64_t end,
                         std::uint32_t block_size, Redundancy redundancy) {
  std::uint64_t bytes = 0;
  for (std::uint64_t block = first; block < end && block * block_size < blob.bytes; ++block)
    bytes += whole_pages(piece_size(blob.bytes_of_block(block, block_size), redundancy));
  return bytes;
}

void derive_pieces(std::span<std::byte> stripe, Redundancy redundancy,
                   std::span<const std::uint32_t> known, std::span<const std::uint32_t> wanted,
                   scheduler::ByteRange range) {
  using Matrix = std::vector<unsigned char>;
  assert(known.size() == redundancy.needed);
  if (wanted.empty()) return;
  const std::size_t width = redundancy.needed;
  const auto columns = static_cast<int>(width);

  // Row i gives piece i from the pieces of data. Any `needed` rows can be inverted.
  Matrix code(redundancy.pieces * width);
  gf_gen_cauchy1_matrix(code.data(), static_cast<int>(redundancy.pieces), columns);
  Matrix known_rows;
  for (const std::uint32_t piece : known)
    known_rows.insert(known_rows.end(), &code[piece * width], &code[piece * width] + width);
  Matrix data_from_known(width * width);
  gf_invert_matrix(known_rows.data(), data_from_known.data(), columns);

  Matrix wanted_from_known(wanted.size() * width);
  for (std::size_t cell = 0; cell < wanted_from_known.size(); ++cell) {
    for (std::size_t data = 0; data < width; ++data) {
      wanted_from_known[cell] ^= gf_mul(code[wanted[cell / width] * width + data],
                                        data_from_known[data * width + cell % width]);
    }
  }

  const auto addresses = [&](std::span<const std::uint32_t> pieces) {
    std::vector<unsigned char*> result;
    for (const std::uint32_t piece : pieces) {
      result.push_back(reinterpret_cast<unsigned char*>(
          &stripe[piece * (stripe.size() / redundancy.pieces) + range.begin]));
    }
    return result;
  };
  constexpr std::size_t kTableBytesPerCell = 32;
  Matrix tables(wanted_from_known.size() * kTableBytesPerCell);
  const auto rows = static_cast<int>(wanted.size());
  ec_init_tables(columns, rows, wanted_from_known.data(), tables.data());
  ec_encode_data(static_cast<int>(range.size()), columns, rows, tables.data(),
                 addresses(known).data(), addresses(wanted).data());
}

// Not from the heap, where each thread that has ever added a clip would keep megabytes.
AlignedMemory AlignedMemory::allocate(std::uint32_t bytes) {
  const std::size_t size = whole_pages(bytes);
  if (size == 0) return {};
  void* start = ::mmap(nullptr, size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
  if (start == MAP_FAILED) throw std::bad_alloc();
  return {{start, [size](void* mapping) { ::munmap(mapping, size); }},
          {static_cast<std::byte*>(start), size}};
}

Stripe::Stripe(std::uint32_t block_bytes, Redundancy redundancy)
    : block_bytes_(block_bytes),
      redundancy_(redundancy),
      pages_(AlignedMemory::allocate(stripe_size(block_bytes, redundancy))) {}

void Stripe::encode() const {
  if (!redundancy_.has_parity()) return;
  std::vector<std::uint32_t> numbers(redundancy_.pieces);
  std::iota(numbers.begin(), numbers.end(), 0);
  derive_pieces(pages_.memory, redundancy_, std::span(numbers).first(redundancy_.needed),
                std::span(numbers).subspan(redundancy_.needed), {0, piece_bytes()});
}

AlignedMemory Stripe::piece(std::uint32_t number) const {
  return redundancy_.has_parity() ? pages_.part(std::size_t{number} * piece_bytes(), piece_bytes())
                                  : pages_;
}

}  // namespace stripecast::storage
