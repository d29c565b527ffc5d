include(GoogleTest)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(tests ${sources})
target_link_libraries(tests PRIVATE server client GTest::gmock GTest::gtest_main)
target_compile_definitions(tests PRIVATE
  STRIPECAST_PROGRAMS="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}"
  STRIPECAST_SOURCES="${PROJECT_SOURCE_DIR}")
# Tests run the code under test, which is optimised; they themselves need only compile quickly.
target_compile_options(tests PRIVATE -O0)
add_dependencies(tests stripecast stripecast-bench)
gtest_discover_tests(tests DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 300)
