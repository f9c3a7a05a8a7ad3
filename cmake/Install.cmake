# The install tree, with its CMake package and pkg-config file. It can be moved: all its own paths are relative.

include(CMakePackageConfigHelpers)
set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/Terrace)

set_target_properties(terrace_petsc PROPERTIES EXPORT_NAME petsc)
install(TARGETS terrace terrace_petsc EXPORT TerraceTargets)
if(TARGET terrace_static)
  install(TARGETS terrace_static EXPORT TerraceTargets)
endif()
install(DIRECTORY include/ TYPE INCLUDE)

install(FILES CHANGELOG.md CITATION.cff CONTRIBUTING.md LICENSE README.md TYPE DOC)
install(DIRECTORY docs examples TYPE DOC PATTERN __pycache__ EXCLUDE)
# The library's source is not installed with the manual, so each link to it becomes plain text.
install(CODE "set(manual [[${CMAKE_INSTALL_DOCDIR}]])")
install(CODE [[
  get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
  get_filename_component(manual "${manual}" ABSOLUTE BASE_DIR "${prefix}")
  file(GLOB pages "$ENV{DESTDIR}${manual}/docs/*.md")
  foreach(page IN LISTS pages)
    file(READ "${page}" text)
    string(REGEX REPLACE "\\[([^][]*)\\]\\(\\.\\./(src|include)/[^)]*\\)" "\\1" text "${text}")
    file(WRITE "${page}" "${text}")
  endforeach()
]])

if(TARGET terrace_fortran)
  install(TARGETS terrace_fortran EXPORT TerraceTargets)
  install(FILES ${PROJECT_BINARY_DIR}/fortran/terrace.mod DESTINATION ${TERRACE_INSTALL_MODULEDIR})
  configure_file(cmake/terrace-fortran.pc.in terrace-fortran.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/terrace-fortran.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endif()

if(TARGET terrace-compare)
  file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(terrace-compare PROPERTIES INSTALL_RPATH "$ORIGIN/${bin_to_lib}")
  install(TARGETS terrace-compare)
endif()

# CMake drops a directory of the project's own tree from the installed search path, even if PETSc lies there.
foreach(target IN ITEMS terrace terrace_probe terrace-compare)
  if(TARGET ${target} AND NOT TERRACE_PETSC_ARCHIVE)
    foreach(tree IN ITEMS ${CMAKE_SOURCE_DIR} ${CMAKE_BINARY_DIR})
      string(FIND "${TERRACE_PETSC_LIBDIR}/" "${tree}/" at)
      if(at EQUAL 0)
        set_property(TARGET ${target} APPEND PROPERTY INSTALL_RPATH ${TERRACE_PETSC_LIBDIR})
      endif()
    endforeach()
  endif()
endforeach()

# The exported targets name PETSc and MPI by path and need nothing else found, so they are the whole package.
install(EXPORT TerraceTargets NAMESPACE Terrace:: FILE TerraceConfig.cmake DESTINATION ${package_directory})
write_basic_package_version_file(TerraceConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/TerraceConfigVersion.cmake DESTINATION ${package_directory})

# Writes and installs NAME.pc from TEMPLATE.pc.in; further arguments are libraries to link besides PETSc's.
# It spells PETSc out: "Requires: PETSc" could find another PETSc, and would leave out MPI.
function(terrace_install_pc_file name template)
  file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  list(TRANSFORM TERRACE_PETSC_AND_MPI_HEADERS PREPEND -I OUTPUT_VARIABLE include_flags)
  get_target_property(link_flags terrace_petsc INTERFACE_LINK_LIBRARIES)
  list(PREPEND link_flags ${ARGN})
  list(TRANSFORM link_flags REPLACE "^([^-/].*)" "-l\\1")
  list(TRANSFORM link_flags REPLACE "^(/.*)/lib([^/]*)\\.(so|a|dylib)$" "-L\\1 -l\\2")
  list(JOIN include_flags " " include_flags)
  list(JOIN link_flags " " link_flags)
  configure_file(cmake/${template}.pc.in ${name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${name}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

if(TERRACE_PETSC_ARCHIVE)
  terrace_install_pc_file(terrace terrace-static ${TERRACE_FFTW_LIBRARY})
else()
  terrace_install_pc_file(terrace terrace)
endif()
if(TARGET terrace_static)
  terrace_install_pc_file(terrace-static terrace-static ${TERRACE_FFTW_LIBRARY})
endif()
