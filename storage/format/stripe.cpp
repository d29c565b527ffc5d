#include "storage/format/stripe.hpp"

#include <isa-l/erasure_code.h>

#include <cassert>
#include <numeric>
#include <vector>

namespace stripecast::storage {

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

// Aligned by hand: before 2.38, glibc cannot reuse an aligned block for the next one of its size,
// so the heap would grow with the clip.
Pages Pages::allocate(std::uint32_t bytes) {
  std::size_t room = whole_pages(bytes) + kPageSize;
  const auto owner = std::make_shared<std::vector<std::byte>>(room);
  void* start = owner->data();
  std::align(kPageSize, whole_pages(bytes), start, room);
  return {owner, {static_cast<std::byte*>(start), whole_pages(bytes)}};
}

Stripe::Stripe(std::uint32_t block_bytes, Redundancy redundancy)
    : block_bytes_(block_bytes),
      redundancy_(redundancy),
      pages_(Pages::allocate(stripe_size(block_bytes, redundancy))) {}

void Stripe::encode() const {
  if (!redundancy_.has_parity()) return;
  std::vector<std::uint32_t> numbers(redundancy_.pieces);
  std::iota(numbers.begin(), numbers.end(), 0);
  derive_pieces(pages_.memory, redundancy_, std::span(numbers).first(redundancy_.needed),
                std::span(numbers).subspan(redundancy_.needed), {0, piece_bytes()});
}

Pages Stripe::piece(std::uint32_t number) const {
  if (!redundancy_.has_parity()) return pages_;
  return {pages_.owner, pages_.memory.subspan(std::size_t{number} * piece_bytes(), piece_bytes())};
}

}  // namespace stripecast::storage
