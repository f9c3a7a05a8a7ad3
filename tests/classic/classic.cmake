# SOR, ADI and the FFT solver.

add_library(classic_problem OBJECT ${CMAKE_CURRENT_LIST_DIR}/classic_problem.c)
target_include_directories(classic_problem PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_compile_options(classic_problem PRIVATE -O1)
target_link_libraries(classic_problem PRIVATE terrace terrace_warnings)

terrace_test_program(test_sor_adi SOURCES $<TARGET_OBJECTS:classic_problem>)
terrace_test(classic_sor_adi test_sor_adi RANKS 1)
terrace_test(classic_sor_adi test_sor_adi RANKS 4 ARGS -count 5)

terrace_test_program(test_classic_failures SOURCES $<TARGET_OBJECTS:classic_problem>)
terrace_test(classic_failures test_classic_failures RANKS 1 3 EXPECT "right-hand side or the residual has a NaN")

terrace_example_test(classic_heat heat RANKS 2 ARGS -ksp_converged_reason MAX_ITERATIONS 7 EXPECT " 2\\.00$")
terrace_example_test(classic_heat_sor heat ARGS -pc_type terrace_sor -ksp_type richardson -ts_view -help
                     EXPECT "Chebyshev acceleration" "estimated by Lanczos" "-pc_terrace_sor_radius")
terrace_example_test(classic_heat_adi heat ARGS -pc_type terrace_adi -ts_view -help
                     EXPECT "Peaceman-Rachford" "-pc_terrace_adi_parameters")

if(TERRACE_HAVE_FFTW)
  target_compile_definitions(test_classic_failures PRIVATE WITH_FFT)
  terrace_test_program(test_fft SOURCES $<TARGET_OBJECTS:classic_problem>)
  terrace_test(classic_fft test_fft RANKS 1)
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
