# What the library exports; and each way of installing it builds examples/poisson.c outside the checkout, and runs it.

set(scripts ${CMAKE_CURRENT_LIST_DIR})
terrace_test(exported_symbols ${scripts}/exported_symbols.sh LABELS install
             ARGS $<TARGET_LINKER_FILE:terrace> ${PROJECT_SOURCE_DIR}/include ${PROJECT_VERSION_MAJOR})

terrace_test_program(test_released_interface)
terrace_test(released_interface test_released_interface)

terrace_test_program(test_version)
terrace_test(version test_version EXPECT "^Version ${PROJECT_VERSION}$")

terrace_test(run_script ${scripts}/run_script.sh LABELS install ARGS ${PROJECT_SOURCE_DIR}/run)

if(NOT TERRACE_SANITIZE)
  set(petsc_dir ${PETSC_DIR})
  if(NOT petsc_dir)
    set(petsc_dir ${TERRACE_PETSC_PREFIX})
  endif()
  foreach(way IN ITEMS find_package pkg_config deb fetch_content makefile)
    terrace_test(install_${way} ${scripts}/install.sh LABELS install TIMEOUT 600
                 ARGS ${way} ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR}
                 ENVIRONMENT PETSC_DIR=${petsc_dir} PETSC_ARCH=${PETSC_ARCH}
                 MAX_ITERATIONS 8 EXPECT "^Largest error [0-9.]+e-(0[7-9]|1[0-9])$")
  endforeach()
  if(TARGET terrace_fortran)
    terrace_test(install_fortran ${scripts}/install.sh LABELS install
                 ARGS fortran ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR} ENVIRONMENT FC=${CMAKE_Fortran_COMPILER}
                 MAX_ITERATIONS 6 EXPECT "^Largest error [0-9.]+E-(0[89]|1[0-9])$")
  endif()
endif()
