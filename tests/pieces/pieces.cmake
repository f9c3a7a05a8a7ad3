# Coarsening by connected pieces, which takes real scalars.
if(TERRACE_PETSC_COMPLEX)
  return()
endif()

terrace_test_program(test_random_media INTERNAL)
terrace_test(random_media test_random_media RANKS 1 ARGS -cases 60 -most 18 -most_in_all 660)
terrace_test(random_media test_random_media RANKS 3 ARGS -first 100 -cases 20 -most 18 -most_in_all 235)
terrace_test(random_media test_random_media RANKS 8 ARGS -first 200 -cases 6 -most 18 -most_in_all 66)

if(NOT TARGET terrace_problems)
  terrace_skipped_test(voxel_media "terrace-compare is not being built")
  return()
endif()

terrace_test_program(test_voxel_media)
target_link_libraries(test_voxel_media PRIVATE terrace_problems)
terrace_test(voxel_media test_voxel_media RANKS 1 2 8)
