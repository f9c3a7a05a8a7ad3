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
