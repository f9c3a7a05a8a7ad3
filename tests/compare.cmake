# terrace-compare and its built-in problems.
if(NOT TARGET terrace-compare)
  return()
endif()

terrace_test_program(test_compare_problems)
target_link_libraries(test_compare_problems PRIVATE terrace_problems)
terrace_test(compare_problems test_compare_problems RANKS 3)

# It stands for a user's program, so it does not link Terrace.
add_executable(compare_subject compare_subject.c)
target_link_libraries(compare_subject PRIVATE terrace_problems terrace_warnings)
add_dependencies(compare_subject terrace-compare)

find_package(Python3 3.9 COMPONENTS Interpreter QUIET)
foreach(scenario sweep failures accuracy classical nonlinear program program_failures matrix mistakes)
  if(NOT Python3_FOUND OR TERRACE_PETSC_SERIAL)
    terrace_skipped_test(compare_${scenario} "it needs Python 3.9 and MPI")
    continue()
  endif()
  terrace_test(compare_${scenario} ${Python3_EXECUTABLE}
               ARGS ${CMAKE_CURRENT_SOURCE_DIR}/scripts/compare.py ${scenario} $<TARGET_FILE:terrace-compare>
                    $<TARGET_FILE:compare_subject>)
endforeach()
