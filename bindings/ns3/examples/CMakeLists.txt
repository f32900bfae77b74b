build_lib_example(
  NAME linkq-flows
  SOURCE_FILES linkq-flows.cc
  LIBRARIES_TO_LINK ${liblinkq} ${libpoint-to-point})
