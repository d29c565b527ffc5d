#pragma once

#include <vector>

namespace stripecast::scheduler {

// One max-flow problem. This keeps LEMON, which is slow to compile, in one file.
class FlowNetwork {
 public:
  static constexpr int kSource = 0;
  static constexpr int kSink = 1;

  // Returns the first of them.
  int add_nodes(int count) { return (nodes_ += count) - count; }
  // Returns the arc's number, counted from zero.
  int add_arc(int from, int to, int capacity) {
    arcs_.push_back({from, to, capacity});
    return static_cast<int>(arcs_.size()) - 1;
  }

  struct Flow {
    std::vector<int> by_arc;
    std::vector<bool> is_cut_off;  // By node: no more can get from it to the sink.
  };
  [[nodiscard]] Flow maximum_flow() const;

 private:
  struct Arc {
    int from = 0;
    int to = 0;
    int capacity = 0;
  };

  int nodes_ = 2;
  std::vector<Arc> arcs_;
};

}  // namespace stripecast::scheduler
