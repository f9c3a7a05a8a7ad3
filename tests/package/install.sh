#!/usr/bin/env bash
# install.sh WAY SOURCE BUILD: in an empty directory, builds and runs the example by one way of getting Terrace.
# The way "manual" checks the links of the installed manual instead.
# The ways that compile the library again do so unoptimised and with the generic kernels alone, which is much quicker.
set -euo pipefail
way=$1 source=$2 build=$3
quick_flags="-O0 -DTERRACE_GENERIC_KERNELS"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
cp "$source/examples/poisson.c" "$source/examples/consumer/CMakeLists.txt" .

need() {
  for tool in "$@"; do
    command -v "$tool" > /dev/null || { echo "Skipped: $tool is not installed"; exit 77; }
  done
}

# The tree is moved after installing, to show that it holds no path to itself.
install_tree() {
  cmake --install "$build" --prefix staged
  mv staged prefix
}

run_consumer() {
  cmake -S . -B consumer "$@"
  cmake --build consumer
  consumer/poisson -ksp_converged_reason
}

# compile_by_pkg_config MODULE COMMAND...: runs the command with the installed module's flags.
compile_by_pkg_config() {
  PKG_CONFIG_PATH=$(dirname "$(find "$scratch/prefix" -name terrace.pc)")
  export PKG_CONFIG_PATH
  read -ra flags < <(pkg-config --cflags --libs "$1")
  "${@:2}" "${flags[@]}"
}

way_find_package() {
  install_tree
  run_consumer -DCMAKE_PREFIX_PATH="$scratch/prefix"
  [ ! -e "$build/terrace-compare" ] || prefix/bin/terrace-compare -help > /dev/null
}

way_manual() {
  install_tree
  "$PYTHON" "$source/tests/package/check_docs.py" links "$(dirname "$(find prefix -name CHANGELOG.md)")"
}

way_pkg_config() {
  install_tree
  compile_by_pkg_config terrace cc poisson.c -o poisson
  ./poisson -ksp_converged_reason -dll_append "$(pkg-config --variable=plugin terrace)"
}

# By the CMake package and by pkg-config, and the installed tree is gone before the programs run.
way_static() {
  install_tree
  sed 's/Terrace::terrace/Terrace::static/' "$source/examples/consumer/CMakeLists.txt" > CMakeLists.txt
  cmake -S . -B consumer -DCMAKE_PREFIX_PATH="$scratch/prefix"
  cmake --build consumer
  compile_by_pkg_config terrace-static cc poisson.c -o poisson
  rm -r prefix
  consumer/poisson -ksp_converged_reason
  ./poisson -ksp_converged_reason
}

# By the CMake package, from a project with no C, and by pkg-config.
way_fortran() {
  install_tree
  cp "$source/examples/cylinder.F90" .
  cat > CMakeLists.txt << 'END'
cmake_minimum_required(VERSION 3.18)
project(Consumer LANGUAGES Fortran)
find_package(Terrace REQUIRED)
add_executable(cylinder cylinder.F90)
target_link_libraries(cylinder PRIVATE Terrace::fortran)
END
  cmake -S . -B consumer -DCMAKE_PREFIX_PATH="$scratch/prefix"
  cmake --build consumer
  consumer/cylinder -ksp_converged_reason

  compile_by_pkg_config terrace-fortran "$FC" cylinder.F90 -o cylinder
  ./cylinder -ksp_converged_reason
}

way_deb() {
  need dpkg-deb dpkg-shlibdeps file
  if ! dpkg-query -S "$(realpath "$PETSC_DIR")" > /dev/null 2>&1; then
    echo "Skipped: a .deb can depend only on a packaged PETSc"
    exit 77
  fi
  cpack --config "$build/CPackConfig.cmake" -B package
  dpkg-deb --field package/terrace_*.deb Depends | grep libpetsc
  dpkg-deb --extract package/terrace_*.deb root
  run_consumer -DCMAKE_PREFIX_PATH="$scratch/root/usr"
}

# The repository is made from the working tree, so that changes not yet committed are tested too.
way_fetch_content() {
  need git
  mkdir repository
  cp -R "$source"/{CMakeLists.txt,CITATION.cff,LICENSE,*.md,cmake,docs,examples,include,src,tools} repository
  git -C repository init -q
  git -C repository checkout -q -B main
  git -C repository add .
  git -C repository -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit -q -m Test
  run_consumer -DTERRACE_URL="file://$scratch/repository" -DCMAKE_BUILD_TYPE=None -DCMAKE_C_FLAGS="$quick_flags"
}

way_makefile() {
  need make
  ln -s "$source" terrace # make cannot handle a space in a path
  make -s -f terrace/makefile.petsc OPTIMISE="$quick_flags" check install PREFIX=prefix
  [ -e prefix/lib/libterrace.so ] && [ -e prefix/include/terrace.h ] &&
    [ -e "prefix/lib/$(basename "$(realpath "$build/libterrace.so")")" ] # the same version as CMake's
}

"way_$way"
