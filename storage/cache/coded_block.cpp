#include <algorithm>

#include "storage/cache/cached_block.hpp"
#include "storage/format/stripe.hpp"

namespace stripecast::storage {
namespace {

using scheduler::ByteRange;

// Each piece has its own place in the buffer, the data first, so that they add up to the block.
// Chunks are decoded apart: two pieces that are damaged in different places still count as one.
class CodedBlock final : public CachedBlock {
 public:
  CodedBlock(std::uint32_t size, Redundancy redundancy)
      : CachedBlock(size, redundancy),
        piece_bytes_(piece_size(size, redundancy)),
        states_(redundancy.pieces, State::kUntried),
        intact_(count_of(kChunkSize, piece_bytes_)) {}

  bool is_whole() const override { return is_whole_; }
  bool is_in_flight() const override { return in_flight() > 0; }

  std::optional<ByteRange> verified_at(std::uint32_t /*offset*/) const override {
    return is_whole_ ? std::optional(ByteRange{0, size()}) : std::nullopt;
  }

  bool is_lost_at(std::uint32_t /*offset*/) const override {
    return !is_whole_ && lacking() > in_flight() + std::ssize(untried());
  }

  std::optional<NextRead> next_read(std::uint32_t offset) const override {
    if (lacking() <= in_flight() || is_lost_at(offset)) return std::nullopt;
    return NextRead{{0, piece_bytes_}, untried(), lacking() - in_flight()};
  }

  std::size_t start_read(const Piece& piece, ByteRange /*bytes*/) override {
    states_[piece.number] = State::kInFlight;
    for (std::vector<std::uint32_t>& numbers : intact_) std::erase(numbers, piece.number);
    return std::size_t{piece.number} * piece_bytes_;
  }

  void finish_read(const Piece& piece, ByteRange /*bytes*/, const ChunkSet& bad) override {
    for (std::size_t chunk = 0; chunk < intact_.size(); ++chunk) {
      if (!bad[chunk]) intact_[chunk].push_back(piece.number);
    }
    states_[piece.number] = bad.none() ? State::kRead : State::kFailed;
    if (lacking() > 0 || in_flight() > 0) return;
    if (!buffer()->memory.empty()) decode();
    is_whole_ = true;
  }

  void set_whole() override { is_whole_ = true; }

 private:
  enum class State : std::uint8_t { kUntried, kInFlight, kRead, kFailed };

  void forget_contents() override {
    std::ranges::fill(states_, State::kUntried);
    for (std::vector<std::uint32_t>& numbers : intact_) numbers.clear();
    is_whole_ = false;
  }

  void forget_faults() override { std::ranges::replace(states_, State::kFailed, State::kUntried); }

  [[nodiscard]] int in_flight() const {
    return static_cast<int>(std::ranges::count(states_, State::kInFlight));
  }

  // Pieces that the worst chunk is short of.
  [[nodiscard]] int lacking() const {
    const auto& worst =
        *std::ranges::min_element(intact_, {}, [](const auto& numbers) { return numbers.size(); });
    return std::max(0, static_cast<int>(redundancy().needed) - static_cast<int>(worst.size()));
  }

  [[nodiscard]] std::vector<scheduler::Replica> untried() const {
    std::vector<scheduler::Replica> replicas;
    for (const Piece& piece : pieces()) {
      if (states_[piece.number] == State::kUntried)
        replicas.push_back({piece.disk, piece.position});
    }
    return replicas;
  }

  void decode() {
    for (std::uint32_t begin = 0; const std::vector<std::uint32_t>& known : intact_) {
      std::vector<std::uint32_t> wanted;
      for (std::uint32_t number = 0; number < redundancy().needed; ++number) {
        if (std::ranges::find(known, number) == known.end()) wanted.push_back(number);
      }
      derive_pieces(buffer()->memory, redundancy(), std::span(known).first(redundancy().needed),
                    wanted, {begin, std::min(begin + kChunkSize, piece_bytes_)});
      begin += kChunkSize;
    }
  }

  std::uint32_t piece_bytes_;
  std::vector<State> states_;                       // By piece.
  std::vector<std::vector<std::uint32_t>> intact_;  // By chunk: the pieces that have it right.
  bool is_whole_ = false;
};

}  // namespace

std::unique_ptr<CachedBlock> make_coded_block(std::uint32_t size, Redundancy redundancy) {
  return std::make_unique<CodedBlock>(size, redundancy);
}

}  // namespace stripecast::storage
