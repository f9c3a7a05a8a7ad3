# The voxel example, in C and in Python.

find_package(Python3 3.9 COMPONENTS Interpreter QUIET)
set(launcher " ")
if(NOT TERRACE_PETSC_SERIAL)
  string(JOIN " " launcher ${MPIEXEC_EXECUTABLE} ${MPIEXEC_PREFLAGS} ${MPIEXEC_NUMPROC_FLAG})
endif()

set(command_c $<TARGET_FILE:example_conductivity>)
set(command_python ${TERRACE_PYTHON} ${PROJECT_SOURCE_DIR}/examples/conductivity.py
                   -dll_append $<TARGET_LINKER_FILE:terrace>)
foreach(language IN ITEMS c python)
  if(NOT Python3_FOUND OR (language STREQUAL "python" AND NOT TERRACE_PYTHON))
    terrace_skipped_test(conductivity_${language} "it needs Python 3.9, and for conductivity.py a matching petsc4py")
    continue()
  endif()
  foreach(scenario IN ITEMS layers channel blocked balance mistakes)
    if(scenario STREQUAL "balance" AND TERRACE_PETSC_COMPLEX)
      terrace_skipped_test(conductivity_${language}_balance "it asks for pieces, which take real scalars")
      continue()
    endif()
    terrace_test(conductivity_${language}_${scenario} ${Python3_EXECUTABLE}
                 ARGS ${CMAKE_CURRENT_LIST_DIR}/conductivity_scenarios.py ${scenario} ${launcher} ${command_${language}}
                 ENVIRONMENT PETSC_DIR=${TERRACE_PETSC_PREFIX})
  endforeach()
  # A separate assembly and a dense direct solve give 0.174112696.
  terrace_test(conductivity_${language}_gyroid env ARGS ${command_${language}} -size 32,24,20 -ksp_converged_reason
               MAX_ITERATIONS 8 EXPECT "^Effective conductivity: 1.74112[67]e-01$"
               ENVIRONMENT PETSC_DIR=${TERRACE_PETSC_PREFIX})
endforeach()
