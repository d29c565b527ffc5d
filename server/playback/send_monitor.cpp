#include "server/playback/send_monitor.hpp"

#include <ctime>

namespace stripecast::server {
namespace {

Clock::duration cpu_time_of_this_thread() {
  timespec time{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

}  // namespace

void SendMonitor::start(std::span<const Executor> threads, std::optional<double> link_speed) {
  link_speed_ = link_speed.value_or(HUGE_VAL);
  meter_ = scheduler::CpuMeter(threads.size());
  lateness_.resize(threads.size());
  admission_.set_send_capacity(link_speed_, HUGE_VAL);
  for (std::size_t thread = 0; thread < threads.size(); ++thread)
    spawn(threads[thread], watch(thread));
}

std::vector<Clock::duration> SendMonitor::lateness() {
  const std::scoped_lock lock(mutex_);
  std::vector<Clock::duration> peaks(lateness_.size());
  std::ranges::transform(lateness_, peaks.begin(),
                         [](const RecentPeak& each) { return each.at(Clock::now()); });
  return peaks;
}

Task<> SendMonitor::watch(std::size_t thread) {
  constexpr Clock::duration kInterval = scheduler::CpuMeter::kSampleInterval;
  for (;;) {
    const Clock::time_point began = Clock::now();
    const Clock::duration cpu_time = cpu_time_of_this_thread();
    co_await sleep_for(kInterval);
    const std::scoped_lock lock(mutex_);
    const Clock::time_point now = Clock::now();
    lateness_[thread].note(now - began - kInterval, now);
    meter_.note(thread, 1.0 * (cpu_time_of_this_thread() - cpu_time) / (now - began),
                now - began - kInterval, metrics_.bytes_sent(), now);
    admission_.set_send_capacity(link_speed_, meter_.capacity(now));
  }
}

}  // namespace stripecast::server
