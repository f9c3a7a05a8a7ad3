# Defines terrace_fortran, the Fortran module, if a compiler can read PETSc's own modules. It is a library of its own,
# so that libterrace.so needs no Fortran run-time library.

list(TRANSFORM TERRACE_PETSC_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE petsc_include_flags)

# Sets result to the command of the compiler that the user chose, or else of PETSc's, if it can use PETSc.
function(terrace_find_fortran result)
  if(CMAKE_Fortran_COMPILER)
    set(command "${CMAKE_Fortran_COMPILER}")
  elseif(DEFINED ENV{FC})
    separate_arguments(command UNIX_COMMAND "$ENV{FC}")
  else()
    separate_arguments(command UNIX_COMMAND "${TERRACE_PETSC_FORTRAN_COMPILER}")
  endif()
  set(status "no compiler")
  if(command)
    # Not try_compile(), which needs enable_language(), and that is fatal if the compiler does not work.
    set(directory ${PROJECT_BINARY_DIR}/CMakeFiles)
    file(WRITE ${directory}/uses_petsc.F90 "use petscsnes\nend\n")
    execute_process(COMMAND ${command} ${petsc_include_flags} -c uses_petsc.F90 WORKING_DIRECTORY ${directory}
                    RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
  endif()
  if(NOT status EQUAL 0)
    set(command "")
  endif()
  set(${result} "${command}" PARENT_SCOPE)
endfunction()

set(fortran_command "")
# Only the top directory can enable a language, so a subproject follows its parent.
if(TERRACE_WITH_FORTRAN AND (top_level OR CMAKE_Fortran_COMPILER_LOADED))
  terrace_find_fortran(fortran_command)
endif()
if(NOT fortran_command)
  message(STATUS "Terrace: Fortran module: FALSE")
  return()
endif()
if(NOT CMAKE_Fortran_COMPILER)
  set(CMAKE_Fortran_COMPILER ${fortran_command})
endif()
enable_language(Fortran)
message(STATUS "Terrace: Fortran module: TRUE")

# PETSc's macros expand to lines longer than gfortran otherwise accepts.
set(TERRACE_FORTRAN_FLAGS "")
if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  set(TERRACE_FORTRAN_FLAGS -ffree-line-length-none)
endif()
# Not the include directory: compilers do not look for modules in /usr/include, and pkg-config drops that path.
set(TERRACE_INSTALL_MODULEDIR ${CMAKE_INSTALL_LIBDIR}/fortran/terrace)

add_library(terrace_fortran STATIC src/fortran/terrace.F90)
add_library(Terrace::fortran ALIAS terrace_fortran)
set_target_properties(terrace_fortran PROPERTIES EXPORT_NAME fortran POSITION_INDEPENDENT_CODE ON
                                                 Fortran_MODULE_DIRECTORY ${PROJECT_BINARY_DIR}/fortran)
target_include_directories(terrace_fortran PUBLIC $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/fortran>
                                                  $<INSTALL_INTERFACE:${TERRACE_INSTALL_MODULEDIR}>)
# PETSc's directories are flags, and terrace is only linked, to hide PETSc's Fortran headers from CMake's search for
# dependencies. In recent releases they include one another, and that search never ends.
target_compile_options(terrace_fortran PUBLIC
                       "$<$<COMPILE_LANGUAGE:Fortran>:${petsc_include_flags};${TERRACE_FORTRAN_FLAGS}>")
# gfortran cannot tell that PETSc's kinds are those of C.
target_compile_options(terrace_fortran PRIVATE $<$<Fortran_COMPILER_ID:GNU>:-Wno-c-binding-type>)
target_link_libraries(terrace_fortran INTERFACE $<LINK_ONLY:terrace> PRIVATE $<BUILD_INTERFACE:terrace_warnings>)
