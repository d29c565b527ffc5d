#include "media/remux/excerpt_filter.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

#include "media/index/outline.hpp"

namespace stripecast::media {

std::vector<Packet> ExcerptFilter::push(Packet packet) {
  constexpr MediaTime kAudioLead = std::chrono::milliseconds(100);
  const int stream = packet->stream_index;
  const AVRational base = source_.stream(stream).time_base;
  const MediaTime decoded = to_media_time(packet->dts, base);
  if (decoded >= end_) return {};

  Lead& lead = leads_[stream];
  const MediaTime needed = has_pictures(stream) ? start_ : start_ - kAudioLead;
  if ((packet->flags & AV_PKT_FLAG_KEY) != 0 && to_media_time(packet->pts, base) <= needed)
    lead.packets.clear();
  lead.packets.push_back(std::move(packet));
  if (decoded <= start_) return {};
  if (!std::exchange(lead.has_ended, true) && has_pictures(stream))
    hold_last_picture(stream, lead.packets);
  return std::exchange(lead.packets, {});
}

std::vector<Packet> ExcerptFilter::finish() {
  std::vector<Packet> rest;
  for (auto& [stream, lead] : leads_) {
    if (!has_pictures(stream)) continue;
    hold_last_picture(stream, lead.packets);
    std::ranges::move(lead.packets, std::back_inserter(rest));
  }
  return rest;
}

bool ExcerptFilter::has_pictures(int stream) const {
  return source_.stream(stream).codecpar->codec_type == AVMEDIA_TYPE_VIDEO;
}

// A slide that came before the start is still on show, but an edit list would hide it.
void ExcerptFilter::hold_last_picture(int stream, const std::vector<Packet>& packets) const {
  const AVRational base = source_.stream(stream).time_base;
  const std::int64_t start = av_rescale_q(start_.count(), {1, AV_TIME_BASE}, base);
  AVPacket* last = nullptr;
  for (const Packet& each : packets) {
    if (each->pts >= start && to_media_time(each->pts - start, base) < kTrackSlack) return;
    if (each->pts < start && (last == nullptr || each->pts > last->pts)) last = each.get();
  }
  if (last != nullptr) last->pts = start;
}

}  // namespace stripecast::media
