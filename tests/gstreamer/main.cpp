// Watches an H.264 clip through GStreamer's rtspsrc: plays, pauses, plays, seeks, and plays to the
// end. Prints the MD5 and the position of each frame. gst-launch can neither pause nor seek.
// usage: gstreamer-viewer URL tcp|udp SEEK_SECONDS

#include <gst/gst.h>

#include <cstdio>
#include <string>
#include <thread>

namespace {

constexpr GstClockTime kTimeout = 30 * GST_SECOND;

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

}  // namespace

int main(int argc, char** argv) {
  gst_init(&argc, &argv);
  if (argc != 4) return 2;
  // Sinks that wait for a first frame would restart the clock after the seek, under live sources.
  const std::string description =
      std::string("rtspsrc name=source latency=500 location=") + argv[1] + " protocols=" + argv[2] +
      " source. ! rtph264depay ! avdec_h264 ! appsink async=false name=sink"
      " source. ! rtpmp4gdepay ! avdec_aac ! fakesink async=false sync=true";
  GstElement* const pipeline = gst_parse_launch(description.c_str(), nullptr);
  GstElement* const sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");

  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  print_frames(sink, 25);
  gst_element_set_state(pipeline, GST_STATE_PAUSED);
  std::this_thread::sleep_for(std::chrono::seconds(1));
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  print_frames(sink, 35);

  std::puts("seek");
  const bool has_sought =
      gst_element_seek_simple(pipeline, GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH,
                              static_cast<gint64>(g_ascii_strtod(argv[3], nullptr) * 1e9)) != 0;
  print_frames(sink, G_MAXINT);
  gboolean has_ended = 0;
  g_object_get(sink, "eos", &has_ended, nullptr);
  gst_element_set_state(pipeline, GST_STATE_NULL);
  gst_object_unref(sink);
  gst_object_unref(pipeline);
  return has_sought && has_ended != 0 ? 0 : 1;
}
