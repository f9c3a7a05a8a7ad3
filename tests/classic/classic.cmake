# SOR, ADI and the FFT solver.

terrace_test_program(test_sor_adi)
terrace_test(classic_sor_adi test_sor_adi RANKS 1)
terrace_test(classic_sor_adi test_sor_adi RANKS 4 ARGS -count 5)

terrace_test_program(test_classic_failures)
terrace_test(classic_failures test_classic_failures RANKS 1 3 EXPECT "right-hand side or the residual has a NaN")

terrace_example_test(classic_heat heat RANKS 2 ARGS -ksp_converged_reason MAX_ITERATIONS 7 EXPECT " 2\\.00$")
terrace_example_test(classic_heat_sor heat ARGS -pc_type terrace_sor -ksp_type richardson -ts_view -help
                     EXPECT "Chebyshev acceleration" "estimated by Lanczos" "-pc_terrace_sor_radius")
terrace_example_test(classic_heat_adi heat ARGS -pc_type terrace_adi -ts_view -help
                     EXPECT "Peaceman-Rachford" "-pc_terrace_adi_parameters")

# Each in a process of its own, because PETSc leaks when reading the options ends in an error.
function(classic_refuses type option value words)
  terrace_example_test(classic_refuses_${type}_${option} heat FAILS EXPECT ${words}
                       ARGS -pc_type terrace_${type} -pc_terrace_${type}_${option} ${value} ${ARGN})
endfunction()
classic_refuses(sor radius 1 "below 1")
classic_refuses(sor sweeps 0 "from 1 to [0-9]+ sweeps")
classic_refuses(adi parameters 65 "from 1 to 64")
classic_refuses(adi low 2 "in order" -pc_terrace_adi_high 1)

if(TERRACE_HAVE_FFTW)
  classic_refuses(fft reductions -5 "0 steps or more")
  terrace_test_program(test_fft)
  target_link_libraries(test_fft PRIVATE terrace_fftw)
  terrace_test(classic_fft test_fft RANKS 1)
  foreach(isa generic avx2)
    terrace_test(classic_fft_${isa} test_fft ARGS -count 25 -terrace_isa ${isa})
  endforeach()
  terrace_test(classic_fft test_fft RANKS 2 6 ARGS -count 25)
  terrace_example_test(classic_heat_fft heat ARGS -pc_type terrace_fft -ksp_type preonly -ts_view -help
                       EXPECT "x: 63 unknowns, uniform, Dirichlet .vertex. to Dirichlet" "-pc_terrace_fft_reductions")

  # A Krylov method needs one iteration with a direct solver.
  foreach(tutorial ex34 ex45 ex50)
    terrace_tutorial_test(classic_fft_${tutorial} ksp/${tutorial} ARGS -da_refine 1 -pc_type terrace_fft
                          MAX_ITERATIONS 1)
  endforeach()
else()
  terrace_skipped_test(classic_fft "Terrace was built without FFTW")
endif()
