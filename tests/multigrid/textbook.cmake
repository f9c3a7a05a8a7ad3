# The classical multigrid methods, against theory and against each other.

terrace_test_program(test_theory)
terrace_test(theory test_theory)

terrace_test_program(test_textbook_methods INTERNAL)
terrace_test(textbook_methods test_textbook_methods)
terrace_test(textbook_methods test_textbook_methods RANKS ${TERRACE_SEVERAL_RANKS} ARGS -every 3)

# Lines take a quarter of the sweeps of points, within 2.5%.
terrace_example_test(laplace_study laplace_study ARGS -points 33
                     EXPECT "alternating-line .* take (3\\.9|4\\.0)" "V cycle, point +[45] " "W cycle, line +[34] ")
# With this mean, one level is within 5% of the published residual after one cycle and 2% after ten.
terrace_example_test(lattice_study lattice_study RANKS 1 3 ARGS -mean 0.01
                     EXPECT "cells +1: 0.031250 0.002(7[2-9]|[89].). .* 0.0006[23].$"
                            "cells +5: 0.031250( [0-9.]+){4} 0.00000[01] " "vertices +5: 0.031250( [0-9.]+){4} 0.00000[01] ")
# A unit source on 32 x 32 points, and its mean over cells of four.
terrace_example_test(monitor lattice_study RANKS 1 4 ARGS -pc_terrace_monitor -pc_terrace_schedule 0:0,1:0,0:1
                     EXPECT "level 0, 0 sweeps: residual rms 3.125000e-02, maximum 1.000000e\\+00"
                            "level 1, 0 sweeps: residual rms 1.562500e-02, maximum 2.500000e-01")
terrace_example_test(methods_view poisson ARGS -ksp_view -pc_terrace_smoother lexicographic -pc_terrace_omega 1.1
                     -pc_terrace_coarse_operator rediscretize -pc_terrace_cycle_index 2
                     EXPECT "cycle index 2" "linear prolongation, full weighting restriction, rediscretised"
                            "lexicographic Gauss-Seidel, weight 1.1, .* by averaging" REJECT "warning|not symmetric")
terrace_tutorial_test(rediscretized_ex45 ksp/ex45 RANKS 2 MAX_ITERATIONS 9
                      ARGS -da_refine 2 -ksp_rtol 1e-8 -pc_type terrace -pc_terrace_coarse_operator rediscretize -ksp_view
                      EXPECT "by the program's callback")

set(warning "Terrace: warning: ")
terrace_example_test(warns_of_injection poisson FAILS ARGS -ksp_type richardson -pc_terrace_restriction injection
                     -pc_terrace_coarse_operator rediscretize EXPECT "${warning}this combination is known to fail")
terrace_example_test(warns_of_asymmetry poisson ARGS -pc_terrace_smoother redblack -pc_terrace_pre_sweeps 3
                     EXPECT "${warning}-ksp_type cg needs a symmetric")
