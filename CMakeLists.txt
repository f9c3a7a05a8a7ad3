cmake_minimum_required(VERSION 3.18)
include(cmake/Version.cmake)
project(Terrace VERSION ${TERRACE_VERSION} DESCRIPTION "Geometric multigrid for PETSc programs on structured grids"
        LANGUAGES C)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(TERRACE_BUILD_COMPARE "Build the terrace-compare command" ${top_level})
option(TERRACE_BUILD_STATIC "Build libterrace.a too" ${top_level})
option(TERRACE_BUILD_TESTS "Build the tests and the examples" ${top_level})
option(TERRACE_WITH_FFTW "Build -pc_type terrace_fft if FFTW (GPL) is found" ON)
option(TERRACE_WITH_FORTRAN "Build the Fortran module if a compiler can read PETSc's modules" ON)
option(TERRACE_WERROR "Treat warnings as errors" OFF)
option(TERRACE_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
include(GNUInstallDirs)

# With no build type, optimise. The flags stay in this directory, so a parent project keeps its own.
if(TERRACE_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  # GCC otherwise takes twice as long over the instrumented kernels, allocating registers loop by loop.
  add_compile_options($<$<COMPILE_LANG_AND_ID:C,GNU>:-fira-region=one>)
  add_link_options(-fsanitize=address,undefined)
elseif(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  add_compile_options(-O3 -g)
endif()

include(cmake/Dependencies.cmake)

add_library(terrace_warnings INTERFACE)
set(warnings -Wall -Wextra -Wconversion $<$<BOOL:${TERRACE_WERROR}>:-Werror>)
# Other Fortran compilers reject these flags.
target_compile_options(terrace_warnings INTERFACE
                       "$<$<OR:$<COMPILE_LANGUAGE:C,CXX>,$<COMPILE_LANG_AND_ID:Fortran,GNU>>:${warnings}>")

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} src/*.c)

# The library's objects, which tests of its internals link directly.
add_library(terrace_objects OBJECT ${library_sources})
set_target_properties(terrace_objects PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
target_include_directories(terrace_objects PUBLIC src include)
target_link_libraries(terrace_objects PUBLIC terrace_petsc terrace_fftw PRIVATE terrace_warnings)

set(public_headers $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
if(TERRACE_BUILD_STATIC OR TERRACE_PETSC_ARCHIVE)
  include(cmake/Static.cmake)
endif()

if(TERRACE_PETSC_ARCHIVE)
  # A shared library would hold a second PETSc, with which the program's could not register anything.
  message(STATUS "Terrace: PETSc is a static library, so Terrace is too, and terrace-compare is left out")
  add_library(terrace INTERFACE)
  target_link_libraries(terrace INTERFACE terrace_static)
else()
  add_library(terrace SHARED $<TARGET_OBJECTS:terrace_objects>)
  set_target_properties(terrace PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
  target_include_directories(terrace PUBLIC ${public_headers})
  target_link_libraries(terrace PUBLIC terrace_petsc PRIVATE terrace_fftw)
endif()
add_library(Terrace::terrace ALIAS terrace)

include(cmake/Fortran.cmake)

if(TERRACE_BUILD_COMPARE AND NOT TERRACE_PETSC_ARCHIVE)
  add_subdirectory(tools/compare)
endif()

include(cmake/Install.cmake)
if(top_level)
  include(cmake/Package.cmake)
endif()

if(TERRACE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(tests)
endif()
