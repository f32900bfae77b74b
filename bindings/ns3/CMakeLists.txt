# Copy this folder to contrib/linkq in an ns-3 tree, with linkq installed where CMake finds it.
find_package(linkq QUIET)
if(NOT linkq_FOUND)
  message(STATUS "Skipping contrib/linkq: the linkq library is not installed")
  return()
endif()
if(NS3_VER MATCHES "^3\\.[0-9]+" AND NS3_VER VERSION_LESS 3.37)
  message(STATUS "Skipping contrib/linkq: it needs ns-3.37 or later")
  return()
endif()
get_target_property(linkq_include linkq::linkq INTERFACE_INCLUDE_DIRECTORIES)
get_target_property(linkq_library linkq::linkq IMPORTED_LOCATION)
include_directories(${linkq_include})

build_lib(
  LIBNAME linkq
  SOURCE_FILES
    helper/linkq-helper.cc
    helper/linkq-link-helper.cc
    helper/linkq-prediction-helper.cc
    helper/linkq-replay-helper.cc
    model/linkq-channel.cc
    model/linkq-probe-sink.cc
    model/linkq-queue-monitor.cc
    model/linkq-random-variable.cc
    model/linkq-replay.cc
    model/linkq-traffic.cc
  HEADER_FILES
    helper/linkq-helper.h
    helper/linkq-link-helper.h
    helper/linkq-prediction-helper.h
    helper/linkq-replay-helper.h
    model/linkq-channel.h
    model/linkq-probe-sink.h
    model/linkq-queue-monitor.h
    model/linkq-random-variable.h
    model/linkq-replay.h
    model/linkq-traffic.h
  LIBRARIES_TO_LINK ${libapplications} ${libflow-monitor} ${libinternet} ${libpoint-to-point} ${libtraffic-control}
                    ${linkq_library}
  TEST_SOURCES test/linkq-link-test-suite.cc test/linkq-test-suite.cc)
