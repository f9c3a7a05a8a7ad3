# The built-in linear problems, which tests link too.
add_library(terrace_problems STATIC problem_table.c problem_assemble.c)
target_include_directories(terrace_problems INTERFACE .)
target_compile_definitions(terrace_problems PRIVATE _GNU_SOURCE)
target_link_libraries(terrace_problems PUBLIC terrace_petsc PRIVATE terrace_warnings)

add_executable(terrace-compare
               main.c settings.c help.c contender.c text.c machine.c
               launch.c driver_worker.c result.c report_table.c
               worker.c measure.c linear.c saved.c nonlinear.c bratu.c picture.c)
set_target_properties(terrace-compare PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(launcher mpiexec)
if(MPIEXEC_EXECUTABLE)
  set(launcher ${MPIEXEC_EXECUTABLE})
endif()
target_compile_definitions(terrace-compare PRIVATE _GNU_SOURCE TERRACE_MPIEXEC="${launcher}")
target_link_libraries(terrace-compare PRIVATE terrace terrace_problems terrace_warnings)
target_link_options(terrace-compare PRIVATE LINKER:--no-as-needed)
