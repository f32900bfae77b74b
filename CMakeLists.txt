# For FetchContent and add_subdirectory: builds the static library with Cargo, as linkq::linkq.
cmake_minimum_required(VERSION 3.16)
project(linkq LANGUAGES NONE)

find_program(LINKQ_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin")
if(NOT LINKQ_CARGO)
  message(FATAL_ERROR "Building linkq needs Rust's cargo. A tarball from `make dist` does not.")
endif()

set(LINKQ_RUST_TARGET "" CACHE STRING "Rust's name for the target, where it does not follow from the toolchain")
set(target "${LINKQ_RUST_TARGET}")
if(CMAKE_CROSSCOMPILING AND NOT target)
  if(CMAKE_C_COMPILER MATCHES "musl" OR CMAKE_CXX_COMPILER MATCHES "musl")
    set(libc musl)
  else()
    set(libc gnu)
  endif()
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|x86_64|i686)$")
    set(target "${CMAKE_SYSTEM_PROCESSOR}-unknown-linux-${libc}")
  else()
    message(FATAL_ERROR "To cross-compile linkq for ${CMAKE_SYSTEM_NAME} on ${CMAKE_SYSTEM_PROCESSOR}, "
                        "set LINKQ_RUST_TARGET, as to armv7-unknown-linux-gnueabihf.")
  endif()
endif()
set(target_flag "")
if(target)
  set(target_flag "--target=${target}")
endif()

get_filename_component(library "${PROJECT_BINARY_DIR}/cargo/${target}/release/liblinkq.a" ABSOLUTE)
add_custom_target(linkq_cargo
  COMMAND "${LINKQ_CARGO}" rustc --release --locked --lib --crate-type staticlib ${target_flag}
          --target-dir "${PROJECT_BINARY_DIR}/cargo"
  BYPRODUCTS "${library}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)

add_library(linkq INTERFACE)
add_dependencies(linkq linkq_cargo)
target_include_directories(linkq INTERFACE "${PROJECT_SOURCE_DIR}/include" "${PROJECT_SOURCE_DIR}/bindings/cpp")
target_link_libraries(linkq INTERFACE "${library}" -Wl,--gc-sections m pthread ${CMAKE_DL_LIBS})
add_library(linkq::linkq ALIAS linkq)
