#include "server/rtsp/delivery/datagram_queue.hpp"

#include <boost/asio/use_awaitable.hpp>

namespace stripecast::server {

void DatagramQueue::send(Receiver& receiver, std::span<const Packet> packets) {
  const bool is_draining = !waiting_.empty();
  for (const Packet& packet : is_draining ? packets : try_send(receiver, packets))
    waiting_.push_back({receiver.address, std::string(packet.head_bytes()).append(packet.body)});
  if (!is_draining && !waiting_.empty()) spawn(socket_.get_executor(), drain(shared_from_this()));
}

bool DatagramQueue::is_backed_up(const std::shared_ptr<Event>& event) {
  if (!waiting_.empty()) held_back_.push_back(event);
  return !waiting_.empty();
}

std::span<const Packet> DatagramQueue::try_send(Receiver& receiver,
                                                std::span<const Packet> packets) {
  while (!packets.empty()) {
    const auto [count, error] =
        send_(socket_.native_handle(), receiver.address, packets, receiver.can_offload);
    packets = packets.subspan(count);
    if (error == EAGAIN) return packets;
    if (error == 0 || (error != ENOBUFS && std::exchange(receiver.can_offload, false))) continue;
    metrics_.record_dropped_packets(packets.size());
    break;
  }
  return {};
}

Task<> DatagramQueue::drain(std::shared_ptr<DatagramQueue> self) {
  std::deque<Waiting>& waiting = self->waiting_;
  while (!waiting.empty()) {
    co_await self->socket_.async_wait(asio::socket_base::wait_write, asio::use_awaitable);
    for (; !waiting.empty(); waiting.pop_front()) {
      Receiver receiver{waiting.front().receiver, false};
      const Packet packet{.body = waiting.front().bytes};
      if (!self->try_send(receiver, std::span(&packet, 1)).empty()) break;
    }
  }
  for (const std::shared_ptr<Event>& event : self->held_back_) event->notify();
  self->held_back_.clear();
}

}  // namespace stripecast::server
