# For FetchContent and add_subdirectory: builds the static library with Cargo, as linkq::linkq.
cmake_minimum_required(VERSION 3.16)
project(linkq LANGUAGES NONE)

find_program(LINKQ_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin")
if(NOT LINKQ_CARGO)
  message(FATAL_ERROR "Building linkq needs Rust's cargo. A tarball from `make dist` does not.")
endif()

set(library "${PROJECT_BINARY_DIR}/cargo/release/liblinkq.a")
add_custom_target(linkq_cargo
  COMMAND "${LINKQ_CARGO}" rustc --release --locked --lib --crate-type staticlib
          --target-dir "${PROJECT_BINARY_DIR}/cargo"
  BYPRODUCTS "${library}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)

add_library(linkq INTERFACE)
add_dependencies(linkq linkq_cargo)
target_include_directories(linkq INTERFACE "${PROJECT_SOURCE_DIR}/include" "${PROJECT_SOURCE_DIR}/bindings/cpp")
target_link_libraries(linkq INTERFACE "${library}" -Wl,--gc-sections m pthread ${CMAKE_DL_LIBS})
add_library(linkq::linkq ALIAS linkq)
