# A project of your own that uses Terrace. Copy this file and examples/poisson.c into a new directory, then either
#
#   cmake -S . -B build -DCMAKE_PREFIX_PATH=<where Terrace is installed>
#   cmake -S . -B build -DTERRACE_URL=<Terrace's git URL>
cmake_minimum_required(VERSION 3.18)
project(Consumer LANGUAGES C)

if(TERRACE_URL)
  include(FetchContent)
  FetchContent_Declare(Terrace GIT_REPOSITORY ${TERRACE_URL} GIT_TAG main)
  FetchContent_MakeAvailable(Terrace)
else()
  find_package(Terrace 0.1 REQUIRED)
endif()

add_executable(poisson poisson.c)
target_link_libraries(poisson PRIVATE Terrace::terrace)
