# terrace-compare and its built-in problems.
if(NOT TARGET terrace-compare)
  return()
endif()

terrace_test_program(test_problem_claims)
target_link_libraries(test_problem_claims PRIVATE terrace_problems)
terrace_test(compare_problems test_problem_claims RANKS 3)
terrace_test_program(test_media)
target_link_libraries(test_media PRIVATE terrace_problems)
terrace_test(compare_media test_media)

# It stands for a user's program, so it does not link Terrace.
add_executable(user_program ${CMAKE_CURRENT_LIST_DIR}/user_program.c)
target_link_libraries(user_program PRIVATE terrace_problems terrace_warnings)
add_dependencies(user_program terrace-compare)

find_package(Python3 3.9 COMPONENTS Interpreter QUIET)
foreach(scenario sweep failures accuracy classical nonlinear program program_failures matrix voxels
                 voxel_doubts voxel_mistakes cuts even_grid mistakes released fallback)
  if(NOT Python3_FOUND OR TERRACE_PETSC_SERIAL)
    terrace_skipped_test(compare_${scenario} "it needs Python 3.9 and MPI")
    continue()
  endif()
  terrace_test(compare_${scenario} ${Python3_EXECUTABLE}
               ARGS ${CMAKE_CURRENT_LIST_DIR}/scenarios.py ${scenario} $<TARGET_FILE:terrace-compare>
                    $<TARGET_FILE:user_program>)
endforeach()
