# The built-in linear problems, which tests link too.
add_library(terrace_problems STATIC problems/table.c problems/assemble.c problems/media.c problems/elasticity.c
                                    problems/stencils.c)
target_include_directories(terrace_problems INTERFACE .)
target_compile_definitions(terrace_problems PRIVATE _GNU_SOURCE)
target_link_libraries(terrace_problems PUBLIC terrace_petsc PRIVATE terrace_warnings)

# The plug-in that measures a user's program from inside. The command finds it beside the library.
add_library(terrace_probe MODULE probe.c measure.c machine.c)
set_target_properties(terrace_probe PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} INSTALL_RPATH $ORIGIN
                                               C_VISIBILITY_PRESET hidden)
target_compile_definitions(terrace_probe PRIVATE _GNU_SOURCE)
target_link_libraries(terrace_probe PRIVATE terrace terrace_warnings)
install(TARGETS terrace_probe LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})

add_executable(terrace-compare
               main.c request.c help.c contender.c text.c machine.c
               launch.c driver_worker.c driver_program.c result.c
               report/table.c report/data.c report/html.c report/chart.c
               worker.c measure.c linear.c nonlinear.c picture.c problems/saved.c problems/bratu.c
               problems/saved_file.c problems/voxel_file.c)
set_target_properties(terrace-compare PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(launcher mpiexec)
if(MPIEXEC_EXECUTABLE)
  set(launcher ${MPIEXEC_EXECUTABLE})
endif()
target_include_directories(terrace-compare PRIVATE .)
target_compile_definitions(terrace-compare PRIVATE _GNU_SOURCE TERRACE_MPIEXEC="${launcher}")
target_link_libraries(terrace-compare PRIVATE terrace terrace_problems terrace_warnings ${CMAKE_DL_LIBS})
add_dependencies(terrace-compare terrace_probe)
