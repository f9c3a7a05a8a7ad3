# Iteration counts on the named problems, which come with terrace-compare.
if(NOT TARGET terrace_problems)
  terrace_skipped_test(problems "terrace-compare is not being built")
  return()
endif()

terrace_test_program(test_problems)
target_link_libraries(test_problems PRIVATE terrace_problems)
if(TERRACE_SANITIZE OR TERRACE_PETSC_COMPLEX)
  terrace_test(problems test_problems RANKS 1 ARGS -cells 64,16)
else()
  terrace_test(problems test_problems RANKS 1 4)
endif()
terrace_test(problems_full_size test_problems ARGS -cells 1024,64 LABELS large)
