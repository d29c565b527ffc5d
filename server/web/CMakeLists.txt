# The assembler puts the page's files into the program as they are.
set(modules ${CMAKE_CURRENT_SOURCE_DIR}/node_modules)
if(NOT EXISTS ${modules}/media-chrome)
  message(FATAL_ERROR "The web page's libraries are missing; run scripts/packages build")
endif()
file(GLOB_RECURSE files CONFIGURE_DEPENDS page/*)
list(APPEND files ${CMAKE_CURRENT_SOURCE_DIR}/openapi.json ${modules}/hls.js/dist/hls.min.mjs
     ${modules}/uplot/dist/uPlot.esm.js ${modules}/uplot/dist/uPlot.min.css)

file(COPY_FILE ${modules}/media-chrome/dist/iife/index.js ${CMAKE_CURRENT_BINARY_DIR}/media-chrome.js ONLY_IF_DIFFERENT)
list(APPEND files ${CMAKE_CURRENT_BINARY_DIR}/media-chrome.js ${modules}/tus-js-client/dist/tus.min.js)
foreach(file IN LISTS files)
  cmake_path(GET file FILENAME name)
  string(MAKE_C_IDENTIFIER "asset_${name}" start)
  string(APPEND bytes "extern \"C\" const char ${start}[], ${start}_end[];\n"
         "asm(R\"(.pushsection .rodata\n${start}: .incbin \"${file}\"\n${start}_end: .popsection)\");\n")
  string(APPEND entries "{\"${name}\", {${start}, ${start}_end}},\n")
endforeach()
file(CONFIGURE OUTPUT assets.cpp CONTENT "#include \"server/web/assets.hpp\"\n${bytes}
std::span<const stripecast::server::Asset> stripecast::server::web_assets() {
static const Asset assets[] = {\n${entries}};\nreturn assets;\n}\n")

add_library(web_assets STATIC ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/assets.cpp PROPERTIES OBJECT_DEPENDS "${files}")
# ccache does not see what the assembler reads.
set_target_properties(web_assets PROPERTIES CXX_COMPILER_LAUNCHER "")
