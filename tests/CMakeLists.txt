# Each tests/FOLDER/TOPIC.cmake registers the tests of one topic with the functions below. It may also read
#   TERRACE_PETSC_COMPLEX, TERRACE_PETSC_64BIT, TERRACE_PETSC_HYPRE, TERRACE_PETSC_VERSION, TERRACE_HAVE_FFTW,
#   TERRACE_SANITIZE   a sanitizer build, which wants smaller grids
#   TERRACE_TUTORIALS  the directory of PETSc's tutorial sources, or false
#   TERRACE_PYTHON     a Python whose petsc4py can load the library, or false

set(TERRACE_TEST_ENVIRONMENT
    # Open MPI: allow root and more ranks than cores, and skip the search for a network.
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none
    OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_ess_singleton_isolated=1 OMPI_MCA_odls_base_sigkill_timeout=0
    # Nor does it need the machine's devices, or PMIx's shared store: they are a third of a short test's time.
    HWLOC_COMPONENTS=-linuxio,-x86 OMPI_MCA_osc=^ucx PMIX_MCA_gds=hash
    # MPICH: a rank that waits sleeps. If it spins, each message costs a time slice when ranks share cores.
    MPIR_CVAR_CH4_PROGRESS_THROTTLE=1 MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT=1
    # UCX: one machine needs no network, nor the hooks on memory, which are slow to install.
    UCX_TLS=self,sm UCX_MEM_EVENTS=no
    OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
    # MPI never frees some of its memory, so leaks are found by PETSc's report, which expect.sh reads.
    ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 PETSC_OPTIONS=-malloc_dump)

# For the longest parallel tests, which under the sanitizers take over a minute on four ranks.
set(TERRACE_SEVERAL_RANKS 4)
if(TERRACE_SANITIZE)
  set(TERRACE_SEVERAL_RANKS 2)
endif()

# The tests that reach the most code in the least time. They have the label quick, and the target quick_tests builds them.
string(JOIN "|" quick_topics random_systems random_media random_solids layouts irregular weak_diagonals preconditioner refresh
       failures contract snes snes_contract classic_fft classic_sor_adi schroedinger direct plan hidden_regions stand_in life_cycle
       "internals[a-z_]*")
set(TERRACE_QUICK_TESTS "^((${quick_topics})_np[12]|random_(systems|media)_np8|random_solids_np3|refresh_np4)$")
add_custom_target(quick_tests)

# Those, and the tests of the parts with the most intricate indexing, have the label sanitize and the target sanitize_tests.
set(TERRACE_SANITIZE_TESTS "^(solids|remedies|network|voxel_media|krylov_methods|precision|snes_(grids|parts|random|media))_np[1-4]$")
add_custom_target(sanitize_tests)

find_path(TERRACE_TUTORIALS ksp/ksp/tutorials/ex45.c NO_DEFAULT_PATH
          PATHS ${PETSC_DIR}/src ${TERRACE_PETSC_PREFIX}/share/petsc/examples/src
          DOC "The directory of PETSc's tutorial sources")

# petsc4py must have been built on our PETSc, and Python cannot load a library that was built with the sanitizers.
set(TERRACE_PYTHON "")
foreach(python IN ITEMS python3 /usr/bin/python3)
  execute_process(COMMAND ${CMAKE_COMMAND} -E env PETSC_DIR=${TERRACE_PETSC_PREFIX} ${python} -c
                          "import petsc4py; print('{PETSC_DIR}/{PETSC_ARCH}'.format(**petsc4py.get_config()))"
                  OUTPUT_VARIABLE prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  string(REGEX REPLACE "/$" "" prefix "${prefix}")
  if(prefix STREQUAL TERRACE_PETSC_PREFIX AND NOT TERRACE_SANITIZE)
    set(TERRACE_PYTHON ${python})
  endif()
endforeach()

# The models and checks that the test programs share. Each program brings the library itself.
add_library(terrace_test_support STATIC support/model.c support/fixture.c)
target_compile_options(terrace_test_support PUBLIC -O1)
target_compile_definitions(terrace_test_support PUBLIC $<$<BOOL:${TERRACE_HAVE_FFTW}>:WITH_FFT>)
target_include_directories(terrace_test_support PUBLIC . ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(terrace_test_support PUBLIC terrace_petsc terrace_warnings)

# terrace_test_program(NAME [INTERNAL] [SOURCES extra.c...])
# Builds NAME.c as the target NAME. It and the SOURCES lie beside the calling .cmake file. It links the shared library
# or, with INTERNAL, the library's objects, and may then include the headers under src/.
function(terrace_test_program name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "INTERNAL" "" "SOURCES")
  set(sources ${name}.c ${arg_SOURCES})
  list(TRANSFORM sources PREPEND ${CMAKE_CURRENT_LIST_DIR}/ REGEX "^[^$/]")
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE terrace_test_support $<IF:$<BOOL:${arg_INTERNAL}>,terrace_objects,terrace>)
endfunction()

# terrace_test(NAME PROGRAM [RANKS n...] [ARGS argument...] [EXPECT regex...] [REJECT regex...]
#              [MAX_ITERATIONS n] [FAILS] [TIMEOUT seconds] [LABELS label...] [ENVIRONMENT name=value...])
# Runs PROGRAM, a target or a path, as the test NAME, or as NAME_npN for each N of RANKS. It passes if
#   - it exits with status zero (with FAILS: with another status) and PETSc reports no leak;
#   - some line of its output matches each EXPECT and none matches a REJECT (as for grep -E);
#   - with MAX_ITERATIONS, -ksp_converged_reason reports at least one solve, and each converged within n iterations.
# A program skips its test by printing "Skipped: REASON" last, and exiting with status 77.
function(terrace_test name program)
  cmake_parse_arguments(PARSE_ARGV 2 arg "FAILS" "MAX_ITERATIONS;TIMEOUT" "RANKS;ARGS;EXPECT;REJECT;LABELS;ENVIRONMENT")
  if(arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "terrace_test(${name}): unknown arguments ${arg_UNPARSED_ARGUMENTS}")
  endif()
  set(command ${program})
  if(TARGET ${program})
    set(command ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:${program}>)
  endif()
  if(NOT arg_TIMEOUT)
    set(arg_TIMEOUT 300)
  endif()

  list(TRANSFORM arg_EXPECT PREPEND --expect=)
  list(TRANSFORM arg_REJECT PREPEND --reject=)
  set(checks ${arg_EXPECT} ${arg_REJECT})
  if(arg_FAILS)
    list(APPEND checks --fails)
  endif()
  if(DEFINED arg_MAX_ITERATIONS)
    list(APPEND checks --max-iterations=${arg_MAX_ITERATIONS})
  endif()

  set(rank_counts ${arg_RANKS})
  if(NOT arg_RANKS)
    set(rank_counts 1)
  endif()
  foreach(ranks IN LISTS rank_counts)
    set(test ${name})
    if(arg_RANKS)
      set(test ${name}_np${ranks})
    endif()
    set(launcher "")
    if(ranks GREATER 1)
      if(TERRACE_PETSC_SERIAL)
        terrace_skipped_test(${test} "it needs ${ranks} ranks, and PETSc was built without MPI")
        continue()
      endif()
      set(launcher ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${MPIEXEC_PREFLAGS})
    endif()
    add_test(NAME ${test} COMMAND ${PROJECT_SOURCE_DIR}/tests/support/expect.sh ${checks} --
                                  ${launcher} ${command} ${arg_ARGS})
    set_property(TEST ${test} PROPERTY ENVIRONMENT ${TERRACE_TEST_ENVIRONMENT} ${arg_ENVIRONMENT})
    set_tests_properties(${test} PROPERTIES TIMEOUT ${arg_TIMEOUT} LABELS "${arg_LABELS}" SKIP_RETURN_CODE 77)
    if(test MATCHES "${TERRACE_QUICK_TESTS}")
      set_property(TEST ${test} APPEND PROPERTY LABELS quick)
      add_dependencies(quick_tests ${program})
    endif()
    if(test MATCHES "${TERRACE_QUICK_TESTS}|${TERRACE_SANITIZE_TESTS}")
      set_property(TEST ${test} APPEND PROPERTY LABELS sanitize)
      add_dependencies(sanitize_tests ${program})
    endif()
    # The long tests start first, so that none is left to run alone at the end.
    if(arg_LABELS MATCHES "large|install")
      set_tests_properties(${test} PROPERTIES COST 100)
    endif()
    # MPICH's ranks poll between their sleeps, so a job that shares its cores with another costs several times more.
    if(TERRACE_PETSC_MPICH)
      set_tests_properties(${test} PROPERTIES PROCESSORS ${ranks})
    endif()
  endforeach()
endfunction()

# terrace_skipped_test(NAME REASON)
# Lists NAME as skipped, so that what could not be tested here is seen.
function(terrace_skipped_test name reason)
  add_test(NAME ${name} COMMAND ${CMAKE_COMMAND} -E echo "Skipped: ${reason}")
  set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION "Skipped: ")
endfunction()

# terrace_example_test(NAME EXAMPLE ...)
# Runs examples/EXAMPLE.c; the other arguments are those of terrace_test.
function(terrace_example_test name example)
  terrace_test(${name} example_${example} ${ARGN})
endfunction()

# terrace_tutorial_program(TUTORIAL RESULT)
# Compiles a PETSc tutorial, such as ksp/ex45, snes/ex5 or ts/ex13, unchanged and without Terrace. Sets RESULT to its
# target (tutorial_ksp_ex45), or to nothing where the source is not installed.
function(terrace_tutorial_program tutorial result)
  string(REPLACE "/" "_" target tutorial_${tutorial})
  string(REGEX REPLACE "/([^/]*)$" "/tutorials/\\1.c" source ${tutorial})
  string(REGEX REPLACE "^ksp/" "ksp/ksp/" source ${source})
  string(REPLACE "phasefield/tutorials" "tutorials/phasefield" source ${source})
  if(NOT EXISTS ${TERRACE_TUTORIALS}/${source})
    set(target "")
  elseif(NOT TARGET ${target})
    add_executable(${target} ${TERRACE_TUTORIALS}/${source})
    set_target_properties(${target} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
    target_compile_options(${target} PRIVATE -O1 -g0 -w)
    target_link_libraries(${target} PRIVATE terrace_petsc)
    add_dependencies(${target} terrace)
  endif()
  set(${result} "${target}" PARENT_SCOPE)
endfunction()

# terrace_tutorial_test(NAME TUTORIAL ...)
# Runs a PETSc tutorial with -dll_append libterrace.so, and -ksp_converged_reason if MAX_ITERATIONS is given; the other
# arguments are those of terrace_test. Skipped where the tutorial is not installed.
function(terrace_tutorial_test name tutorial)
  terrace_tutorial_program(${tutorial} target)
  if(NOT target)
    terrace_skipped_test(${name} "the source of PETSc's tutorial ${tutorial} is not installed")
    return()
  endif()
  set(options -dll_append $<TARGET_LINKER_FILE:terrace>)
  if("MAX_ITERATIONS" IN_LIST ARGN)
    list(APPEND options -ksp_converged_reason)
  endif()
  terrace_test(${name} ${target} ARGS ${options} LABELS tutorial ${ARGN})
endfunction()

file(GLOB topics CONFIGURE_DEPENDS *.cmake */*.cmake)
if(TERRACE_PETSC_ARCHIVE)
  terrace_skipped_test(shared_library "PETSc is a static library, so only the static library is tested")
  set(topics package/static.cmake)
endif()
foreach(topic IN LISTS topics)
  include(${topic})
endforeach()
