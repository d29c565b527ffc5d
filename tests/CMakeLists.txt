include(GoogleTest)

add_executable(gstreamer-viewer gstreamer/main.cpp)
target_link_libraries(gstreamer-viewer PRIVATE PkgConfig::gstreamer)
# It is the player, not the product, and GLib keeps memory that looks like a leak.
target_compile_options(gstreamer-viewer PRIVATE -fno-sanitize=all)
target_link_options(gstreamer-viewer PRIVATE -fno-sanitize=all)

file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
list(FILTER sources EXCLUDE REGEX "/main\\.cpp$|/fuzz/")
add_executable(tests ${sources})
stripecast_join_folders(tests)
target_link_libraries(tests PRIVATE server client GTest::gmock GTest::gtest_main)
target_compile_definitions(tests PRIVATE
  STRIPECAST_PROGRAMS="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}"
  STRIPECAST_SOURCES="${PROJECT_SOURCE_DIR}")
# Tests run the code under test, which is optimised; they themselves need only compile quickly.
target_compile_options(tests PRIVATE -O0)
add_dependencies(tests stripecast stripecast-bench gstreamer-viewer)
if(TARGET stripecast-disks)
  add_dependencies(tests stripecast-disks)
endif()
set(timeout 300)
if(STRIPECAST_SANITIZERS)
  set(timeout 900) # They slow the simulations most.
endif()

# Each test gets the first label whose patterns name it. `scripts/test --quick` runs the rest.
set(browser Browser.* Page.* PageSamples.* ChangingStreams.* PictureAndAudio.* Descriptions.* Editing.* Playlists.*)
set(players RealFiles.* Kinds.* Formats.* Players.* RtspPlayer.* Segments.* PrivateServer.* Released.* Adding.*
            Nginx.* NginxOutput.* SignedLinks.* Archive.* Site.*)
set(slow Crash.* Histories.* Simulation.* Experiment.* Admission.* PapersPolicies.* Bottleneck.* Crowd.*
         Bench.* Load.* LoadOver.* Http.* Rtsp.* Operation.* StuckLog.* Backup.* Export.* FullLoad.* Restripe.* OnModelledDisks.*
         EveryRoute.* Keys.* Tus.* Maintained.* Protected.* Agreement.* Plan.* Comparison.*
         HandOver.* TroubledStore.* Confinement.* OtherUser.HasARecording*)
set(taken "Cluster.*:Players.GStreamer*:Playlists.PlayInBrowsers*")
foreach(label browser players slow)
  list(JOIN ${label} ":" patterns)
  set(slots 1)
  if(label STREQUAL "browser")
    set(slots 2) # scripts/test gives a core two, and a browser keeps a whole core busy.
  endif()
  gtest_discover_tests(tests DISCOVERY_MODE PRE_TEST TEST_FILTER "${patterns}-${taken}"
                       PROPERTIES TIMEOUT ${timeout} PROCESSORS ${slots} LABELS ${label})
  string(APPEND taken ":${patterns}")
endforeach()
gtest_discover_tests(tests DISCOVERY_MODE PRE_TEST TEST_FILTER "-${taken}" PROPERTIES TIMEOUT ${timeout})
# Alone, since rtspsrc times frames by their arrival, which a want of CPU upsets.
add_test(NAME Players.GStreamer COMMAND tests --gtest_filter=Players.GStreamer*)
set_tests_properties(Players.GStreamer PROPERTIES TIMEOUT ${timeout} RUN_SERIAL ON LABELS players)
# Alone too, since a browser that lacks CPU reports hiccups of its own.
add_test(NAME Playlists.PlayInBrowsers COMMAND tests --gtest_filter=Playlists.PlayInBrowsers*)
set_tests_properties(Playlists.PlayInBrowsers PROPERTIES TIMEOUT ${timeout} RUN_SERIAL ON LABELS browser)
# In one process, so that they share a store.
add_test(NAME Cluster COMMAND tests --gtest_filter=Cluster.*)
set_tests_properties(Cluster PROPERTIES TIMEOUT 900 COST 1000 LABELS store)

add_executable(fill-catalog fill/main.cpp)
target_link_libraries(fill-catalog PRIVATE storage media fmt::fmt)

pkg_check_modules(rtsp_server QUIET IMPORTED_TARGET gstreamer-rtsp-server-1.0)
if(rtsp_server_FOUND)
  add_executable(gstreamer-server peers/main.cpp)
  target_link_libraries(gstreamer-server PRIVATE PkgConfig::rtsp_server)
endif()
