# The documentation says what the code does.

set(scripts ${CMAKE_CURRENT_LIST_DIR})

terrace_test_program(list_options)
# Without FFTW, -help lacks options that the page lists.
if(TERRACE_HAVE_FFTW)
  terrace_test(docs_options ${scripts}/documented_options.sh ARGS $<TARGET_FILE:list_options> ${PROJECT_SOURCE_DIR}
               LABELS docs)
endif()

if(TARGET terrace-compare AND NOT TERRACE_SANITIZE AND NOT TERRACE_PETSC_SERIAL)
  terrace_test(docs_readme ${scripts}/readme_commands.sh ARGS ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR} LABELS docs)
endif()

find_package(Python3 3.9 COMPONENTS Interpreter QUIET)
if(NOT Python3_FOUND)
  terrace_skipped_test(docs_manual "it needs Python 3.9")
  return()
endif()

terrace_test(docs_api ${Python3_EXECUTABLE} ARGS ${scripts}/api_reference.py --check LABELS docs)
terrace_test(docs_links ${Python3_EXECUTABLE} ARGS ${scripts}/check_docs.py links LABELS docs)
terrace_test(docs_installed ${scripts}/install.sh ARGS manual ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR}
             ENVIRONMENT PYTHON=${Python3_EXECUTABLE} LABELS docs install)
terrace_test(docs_messages ${Python3_EXECUTABLE} ARGS ${scripts}/check_docs.py messages LABELS docs)

# The tutorial compiles PETSc's installed examples with mpicc, and shows the output for real scalars.
find_program(TERRACE_MPICC mpicc)
if(EXISTS ${TERRACE_PETSC_PREFIX}/share/petsc/examples/src/ksp/ksp/tutorials/ex45.c AND TERRACE_MPICC AND
   NOT (TERRACE_SANITIZE OR TERRACE_PETSC_SERIAL OR TERRACE_PETSC_COMPLEX))
  terrace_test(docs_tutorial ${Python3_EXECUTABLE} ARGS ${scripts}/check_docs.py tutorial ${PROJECT_BINARY_DIR}
               ENVIRONMENT PKG_CONFIG_PATH=${TERRACE_PETSC_LIBDIR}/pkgconfig LD_RUN_PATH=${TERRACE_PETSC_LIBDIR}
               LABELS docs)
else()
  terrace_skipped_test(docs_tutorial "it needs mpicc, PETSc's installed examples, real scalars and no sanitizers")
endif()
