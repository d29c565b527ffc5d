// gst-rtsp-server, serving one MP4 of H.264 and AAC at rtsp://127.0.0.1:PORT/clip, for
// scripts/bench-cpu. usage: gstreamer-server FILE PORT

#include <gst/rtsp-server/rtsp-server.h>

#include <string>

int main(int argc, char** argv) {
  gst_init(&argc, &argv);
  if (argc != 3) return 2;
  // Every viewer gets a pipeline of its own, as video on demand needs.
  const std::string pipeline = "( filesrc location=\"" + std::string(argv[1]) +
                               "\" ! qtdemux name=tracks"
                               " tracks.video_0 ! queue ! rtph264pay name=pay0 pt=96"
                               " tracks.audio_0 ! queue ! rtpmp4gpay name=pay1 pt=97 )";
  GstRTSPMediaFactory* const factory = gst_rtsp_media_factory_new();
  gst_rtsp_media_factory_set_launch(factory, pipeline.c_str());

  GstRTSPServer* const server = gst_rtsp_server_new();
  gst_rtsp_server_set_address(server, "127.0.0.1");
  gst_rtsp_server_set_service(server, argv[2]);
  gst_rtsp_server_set_backlog(server, 1000);
  gst_rtsp_mount_points_add_factory(gst_rtsp_server_get_mount_points(server), "/clip", factory);
  if (gst_rtsp_server_attach(server, nullptr) == 0) return 1;
  g_main_loop_run(g_main_loop_new(nullptr, FALSE));
}
