# Only the parsers are built for these, since the rest would take minutes with clang.
function(fuzzer name)
  list(TRANSFORM ARGN PREPEND ${PROJECT_SOURCE_DIR}/)
  add_executable(fuzz-${name} ${name}.cpp ${ARGN})
  target_link_libraries(fuzz-${name} PRIVATE fuzzed_text)
  target_link_options(fuzz-${name} PRIVATE -fsanitize=fuzzer)
endfunction()

file(GLOB text_sources ${PROJECT_SOURCE_DIR}/support/*.cpp)
list(FILTER text_sources EXCLUDE REGEX settings_file)
add_library(fuzzed_text STATIC ${text_sources})
target_link_libraries(fuzzed_text PUBLIC Boost::json ICU::uc PkgConfig::libav PkgConfig::uchardet
                      PkgConfig::xxhash PkgConfig::zstd fmt::fmt)

fuzzer(rtsp media/rtsp/message.cpp media/rtsp/npt_range.cpp media/rtsp/rtp_info.cpp
       media/rtsp/transport.cpp media/rtp/sdp.cpp media/rtp/payload.cpp media/codecs/nal_units.cpp)
fuzzer(rtcp media/rtp/rtp.cpp)
fuzzer(http server/net/http_message.cpp server/http/conditional.cpp server/http/views/player_hints.cpp)
fuzzer(subtitles media/subtitles/cues.cpp media/subtitles/ass.cpp media/subtitles/subtitle_parser.cpp)
fuzzer(playlists media/adaptive/playlist_reader.cpp media/adaptive/manifest_reader.cpp)
target_link_libraries(fuzz-playlists PRIVATE pugixml::pugixml)
fuzzer(label storage/format/label.cpp storage/format/checksum.cpp)
fuzzer(journal storage/format/journal.cpp storage/format/annotation.cpp storage/format/checksum.cpp
       storage/format/piece_run.cpp)
fuzzer(index media/index/outline.cpp media/index/sample.cpp media/index/timeline.cpp
       media/index/mp4_timeline.cpp media/mp4/boxes.cpp media/libav/libav.cpp)
