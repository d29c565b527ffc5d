// Watches an H.264 clip through GStreamer's rtspsrc: plays, pauses, plays, seeks, and plays to the
// end. Prints the MD5 and the position of each frame. gst-launch can neither pause nor seek.
// usage: gstreamer-viewer URL tcp|udp SEEK_SECONDS
//
// With `playbin` for the protocol, it plays as applications do, with all defaults, seeks after a
// while and waits for the end. It prints "video" or "audio" for each frame, its position,
// and when it is presented.

#include <gst/gst.h>
#include <sys/socket.h>

#include <cstdio>
#include <string>
#include <string_view>
#include <thread>

namespace {

constexpr GstClockTime kTimeout = 30 * GST_SECOND;

GstPadProbeReturn empty_socket(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer source) {
  if (GST_EVENT_TYPE(GST_PAD_PROBE_INFO_EVENT(info)) != GST_EVENT_FLUSH_STOP)
    return GST_PAD_PROBE_OK;
  GObject* socket = nullptr;
  g_object_get(source, "used-socket", &socket, nullptr);
  int descriptor = -1;
  g_object_get(socket, "fd", &descriptor, nullptr);
  while (::recv(descriptor, nullptr, 0, MSG_DONTWAIT) >= 0) {
  }
  g_object_unref(socket);
  return GST_PAD_PROBE_OK;
}

void watch_for_flushes(GstBin* /*pipeline*/, GstBin* /*parent*/, GstElement* element,
                       gpointer /*unused*/) {
  if (std::string_view(G_OBJECT_TYPE_NAME(element)) != "GstUDPSrc") return;
  gst_pad_add_probe(gst_element_get_static_pad(element, "src"), GST_PAD_PROBE_TYPE_EVENT_FLUSH,
                    empty_socket, element, nullptr);
}

// At a seek rtspsrc flushes everything but its UDP sockets. It then takes a packet that has crossed
// its PAUSE for the first one after the seek, and misplaces the rest, whichever server sent it.
void flush_sockets_too(GstElement* pipeline) {
  g_signal_connect(pipeline, "deep-element-added", G_CALLBACK(watch_for_flushes), nullptr);
}

// False at the end.
bool print_frame(GstElement* sink) {
  GstSample* sample = nullptr;
  g_signal_emit_by_name(sink, "try-pull-sample", kTimeout, &sample);
  if (sample == nullptr) return false;
  GstBuffer* const buffer = gst_sample_get_buffer(sample);
  GstMapInfo pixels;
  gst_buffer_map(buffer, &pixels, GST_MAP_READ);
  gchar* const hash = g_compute_checksum_for_data(G_CHECKSUM_MD5, pixels.data, pixels.size);
  const auto position =
      gst_segment_to_stream_time(gst_sample_get_segment(sample), GST_FORMAT_TIME, buffer->pts);
  std::printf("%s %.3f\n", hash, static_cast<double>(position) / 1e9);
  g_free(hash);
  gst_buffer_unmap(buffer, &pixels);
  gst_sample_unref(sample);
  return true;
}

void print_frames(GstElement* sink, int maximum) {
  while (maximum-- > 0 && print_frame(sink)) {
  }
}

GstPadProbeReturn print_position(GstPad* pad, GstPadProbeInfo* info, gpointer kind) {
  GstEvent* const event = gst_pad_get_sticky_event(pad, GST_EVENT_SEGMENT, 0);
  const GstSegment* segment = nullptr;
  gst_event_parse_segment(event, &segment);
  const GstClockTime stamp = GST_PAD_PROBE_INFO_BUFFER(info)->pts;
  std::printf(
      "%s %.3f %.3f\n", static_cast<const char*>(kind),
      static_cast<double>(gst_segment_to_stream_time(segment, GST_FORMAT_TIME, stamp)) / 1e9,
      static_cast<double>(gst_segment_to_running_time(segment, GST_FORMAT_TIME, stamp)) / 1e9);
  gst_event_unref(event);
  return GST_PAD_PROBE_OK;
}

int play_with_playbin(const char* url, gint64 seek_to) {
  GstElement* const player = gst_element_factory_make("playbin", nullptr);
  g_object_set(player, "uri", url, nullptr);
  flush_sockets_too(player);
  for (const char* kind : {"video", "audio"}) {
    GstElement* const sink = gst_element_factory_make("fakesink", nullptr);
    g_object_set(sink, "sync", TRUE, nullptr);
    gst_pad_add_probe(gst_element_get_static_pad(sink, "sink"), GST_PAD_PROBE_TYPE_BUFFER,
                      print_position, const_cast<char*>(kind), nullptr);
    g_object_set(player, (std::string(kind) + "-sink").c_str(), sink, nullptr);
  }
  gst_element_set_state(player, GST_STATE_PLAYING);
  const auto give_up = std::chrono::steady_clock::now() + std::chrono::nanoseconds(kTimeout);
  for (gint64 position = 0;
       position < 2 * GST_SECOND && std::chrono::steady_clock::now() < give_up;) {
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    if (gst_element_query_position(player, GST_FORMAT_TIME, &position) == 0) position = 0;
  }
  gst_element_seek_simple(player, GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH, seek_to);
  const bool has_ended =
      gst_bus_timed_pop_filtered(gst_element_get_bus(player), kTimeout, GST_MESSAGE_EOS) != nullptr;
  gst_element_set_state(player, GST_STATE_NULL);
  return has_ended ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
  gst_init(&argc, &argv);
  if (argc != 4) return 2;
  const auto seek_to = static_cast<gint64>(g_ascii_strtod(argv[3], nullptr) * 1e9);
  if (std::string(argv[2]) == "playbin") return play_with_playbin(argv[1], seek_to);
  // Sinks that wait for a first frame would restart the clock after the seek, under live sources.
  const std::string description =
      std::string("rtspsrc name=source latency=500 location=") + argv[1] + " protocols=" + argv[2] +
      " source. ! rtph264depay ! avdec_h264 ! appsink async=false name=sink"
      " source. ! rtpmp4gdepay ! avdec_aac ! fakesink async=false sync=true";
  GstElement* const pipeline = gst_parse_launch(description.c_str(), nullptr);
  GstElement* const sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");
  flush_sockets_too(pipeline);

  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  print_frames(sink, 25);
  gst_element_set_state(pipeline, GST_STATE_PAUSED);
  std::this_thread::sleep_for(std::chrono::seconds(1));
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  print_frames(sink, 35);

  std::puts("seek");
  const bool has_sought =
      gst_element_seek_simple(pipeline, GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH, seek_to) != 0;
  print_frames(sink, G_MAXINT);
  gboolean has_ended = 0;
  g_object_get(sink, "eos", &has_ended, nullptr);
  gst_element_set_state(pipeline, GST_STATE_NULL);
  gst_object_unref(sink);
  gst_object_unref(pipeline);
  return has_sought && has_ended != 0 ? 0 : 1;
}
