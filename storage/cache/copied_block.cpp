#include <algorithm>
#include <cassert>

#include "storage/cache/cached_block.hpp"

namespace stripecast::storage {
namespace {

using scheduler::ByteRange;

class CopiedBlock final : public CachedBlock {
 public:
  CopiedBlock(std::uint32_t size, Redundancy redundancy)
      : CachedBlock(size, redundancy), chunks_(count_of(chunk_size(), size), State::kAbsent) {}

  bool is_whole() const override {
    return std::ranges::count(chunks_, State::kVerified) == std::ssize(chunks_);
  }
  bool is_in_flight() const override {
    return std::ranges::find(chunks_, State::kInFlight) != chunks_.end();
  }

  std::optional<ByteRange> verified_at(std::uint32_t offset) const override {
    std::size_t first = offset / chunk_size();
    std::size_t end = first;
    while (end < chunks_.size() && chunks_[end] == State::kVerified) ++end;
    if (end == first) return std::nullopt;
    while (first > 0 && chunks_[first - 1] == State::kVerified) --first;
    return bytes_of(first, end);
  }

  bool is_lost_at(std::uint32_t offset) const override {
    const std::size_t chunk = offset / chunk_size();
    return chunks_[chunk] == State::kAbsent &&
           std::ranges::all_of(pieces(),
                               [&](const Piece& copy) { return has_failed(copy.disk, chunk); });
  }

  std::optional<NextRead> next_read(std::uint32_t offset) const override {
    std::size_t first = offset / chunk_size();
    while (first < chunks_.size() && chunks_[first] != State::kAbsent) ++first;
    if (first >= chunks_.size()) return std::nullopt;

    NextRead read;
    for (const Piece& copy : pieces()) {
      if (!has_failed(copy.disk, first)) read.replicas.push_back({copy.disk, copy.position});
    }
    if (read.replicas.empty()) return std::nullopt;

    const auto can_join = [&](std::size_t chunk) {
      return chunks_[chunk] == State::kAbsent &&
             std::ranges::none_of(read.replicas,
                                  [&](const auto& copy) { return has_failed(copy.disk, chunk); });
    };
    std::size_t end = first + 1;
    while (end < chunks_.size() && can_join(end)) ++end;
    read.bytes = bytes_of(first, end);
    return read;
  }

  std::size_t start_read(const Piece& /*piece*/, ByteRange bytes) override {
    for (std::size_t chunk = bytes.begin / chunk_size(); chunk * chunk_size() < bytes.end;
         ++chunk) {
      assert(chunks_[chunk] == State::kAbsent);
      chunks_[chunk] = State::kInFlight;
    }
    return bytes.begin;
  }

  void finish_read(const Piece& piece, ByteRange bytes, const ChunkSet& bad) override {
    for (std::size_t chunk = bytes.begin / chunk_size(); chunk * chunk_size() < bytes.end;
         ++chunk) {
      const std::size_t width = chunk_size() / kChunkSize;
      const bool is_bad = ((bad >> chunk * width) << (bad.size() - width)).any();
      chunks_[chunk] = is_bad ? State::kAbsent : State::kVerified;
      if (is_bad) faults_.push_back({piece.disk, chunk});
    }
  }

  void set_whole() override { std::ranges::fill(chunks_, State::kVerified); }

 private:
  enum class State : std::uint8_t { kAbsent, kInFlight, kVerified };
  struct Fault {
    DiskId disk{};
    std::size_t chunk = 0;

    bool operator==(const Fault&) const = default;
  };

  void forget_contents() override {
    chunks_.assign(count_of(chunk_size(), size()), State::kAbsent);
  }
  void forget_faults() override { faults_.clear(); }

  [[nodiscard]] bool has_failed(DiskId disk, std::size_t chunk) const {
    return std::ranges::find(faults_, Fault{disk, chunk}) != faults_.end();
  }

  [[nodiscard]] ByteRange bytes_of(std::size_t first_chunk, std::size_t end_chunk) const {
    return {static_cast<std::uint32_t>(first_chunk * chunk_size()),
            std::min(size(), static_cast<std::uint32_t>(end_chunk * chunk_size()))};
  }

  std::vector<State> chunks_;
  std::vector<Fault> faults_;
};

}  // namespace

std::unique_ptr<CachedBlock> make_copied_block(std::uint32_t size, Redundancy redundancy) {
  return std::make_unique<CopiedBlock>(size, redundancy);
}

}  // namespace stripecast::storage
