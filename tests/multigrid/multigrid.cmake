# The multigrid hierarchy and its cycles, with the automatic choices.
terrace_test_program(test_random_systems INTERNAL)
terrace_test(random_systems test_random_systems RANKS 1 ARGS -cases 200 -most 7 -most_in_all 420)
terrace_test(random_systems test_random_systems RANKS 2 ARGS -first 200 -cases 60 -most 7 -most_in_all 121)
terrace_test(random_systems test_random_systems RANKS 3 ARGS -first 300 -cases 30 -most 7 -most_in_all 61)
terrace_test(random_systems test_random_systems RANKS 8 ARGS -first 400 -cases 10 -most 7 -most_in_all 21)
# Rounding once spoilt the transpose of these two: a coarse point beside a mask, and column sums that cancel.
foreach(seed 4043 4973)
  terrace_test(random_system_${seed} test_random_systems ARGS -first ${seed} -cases 1)
endforeach()

terrace_test_program(test_direct INTERNAL)
terrace_test(direct test_direct RANKS 1 3)

terrace_test_program(test_plan INTERNAL)
terrace_test(plan test_plan RANKS 1)

terrace_test_program(test_hidden_regions)
terrace_test(hidden_regions test_hidden_regions RANKS 1 ARGS -cases 40)
terrace_test(hidden_regions test_hidden_regions RANKS 2 ARGS -first 100 -cases 12)
terrace_test(hidden_regions test_hidden_regions RANKS 5 ARGS -first 200 -cases 6)
terrace_test(hidden_regions_gamg test_hidden_regions RANKS 2 ARGS -cases 0 -terrace_fallback_pc_type gamg)

terrace_test_program(test_precision)
terrace_test(precision test_precision RANKS 1 3)

terrace_test_program(test_partitions)
terrace_test(partitions test_partitions RANKS 8)

# Iteration counts on the named problems, which come with terrace-compare.
if(NOT TARGET terrace_problems)
  terrace_skipped_test(named_problems "terrace-compare is not being built")
  return()
endif()

terrace_test_program(test_named_problems)
target_link_libraries(test_named_problems PRIVATE terrace_problems)
if(TERRACE_SANITIZE OR TERRACE_PETSC_COMPLEX)
  terrace_test(named_problems test_named_problems RANKS 1)
else()
  terrace_test(named_problems test_named_problems RANKS 1 4)
endif()
terrace_test(named_problems_full_size test_named_problems ARGS -cells 1024,64 LABELS large)

terrace_test_program(test_weak_diagonals)
terrace_test(weak_diagonals test_weak_diagonals RANKS 1 3)
# A coarsest level that all ranks factor.
terrace_test(weak_diagonals_distributed test_weak_diagonals RANKS 2 LABELS large
             ARGS -case 3 -points 49 -wavelengths 2)
terrace_tutorial_test(weak_diagonals_periodic_1d ksp/ex28 RANKS 1 MAX_ITERATIONS 2 ARGS -da_refine 8 -pc_type terrace)

if(TERRACE_PETSC_COMPLEX)
  return()
endif()
foreach(n 2 3)
  terrace_tutorial_test(weak_diagonals_biharmonic${n} ts/phasefield/biharmonic${n} RANKS 2 MAX_ITERATIONS 2
                        ARGS -da_refine 5 -ts_dt 9.53674e-9 -ts_type beuler -ts_max_steps 3 -nox -pc_type terrace)
endforeach()

if(TERRACE_HAVE_FFTW AND NOT TERRACE_PETSC_COMPLEX)
  terrace_test_program(test_rapid_choice INTERNAL)
  terrace_test(rapid_choice test_rapid_choice RANKS 1 ARGS -cases 200)
  terrace_test(rapid_choice test_rapid_choice RANKS 3 ARGS -first 200 -cases 60)
endif()

if(TARGET terrace_problems)
  terrace_test_program(test_solids)
  target_link_libraries(test_solids PRIVATE terrace_problems)
  terrace_test(solids test_solids RANKS 1 ${TERRACE_SEVERAL_RANKS})
  terrace_test_program(test_remedies)
  target_link_libraries(test_remedies PRIVATE terrace_problems terrace_fftw)
  if(NOT TERRACE_PETSC_COMPLEX)
    terrace_test(remedies test_remedies RANKS 1 ${TERRACE_SEVERAL_RANKS})
    terrace_test(random_flows test_remedies RANKS 1 ARGS -cases 100 -most_in_all 510)
    terrace_test(random_flows test_remedies RANKS 3 ARGS -first 100 -cases 30 -most_in_all 170)
  endif()
  terrace_test_program(test_random_solids)
  target_link_libraries(test_random_solids PRIVATE terrace_problems)
  terrace_test(random_solids test_random_solids RANKS 1 ARGS -cases 30)
  terrace_test(random_solids test_random_solids RANKS 3 ARGS -first 100 -cases 15)
endif()
