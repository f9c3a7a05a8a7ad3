# Matrices with no DM.

terrace_test_program(test_layouts SOURCES arrangement.c)
terrace_test(layouts test_layouts RANKS 1 3 ${TERRACE_SEVERAL_RANKS})
if(NOT TERRACE_SANITIZE)
  terrace_test(layouts test_layouts RANKS 8 ARGS -cases 30)
endif()
terrace_test_program(test_irregular SOURCES arrangement.c)
terrace_test(irregular test_irregular RANKS 1 2 3)
terrace_test_program(test_network SOURCES sheet.c)
terrace_test(network test_network RANKS 1 3)
terrace_test_program(test_changing_patterns)
terrace_test(changing_patterns test_changing_patterns RANKS 1 3)
if(TARGET terrace_problems)
  terrace_test_program(test_matrix_types SOURCES arrangement.c sheet.c)
  target_link_libraries(test_matrix_types PRIVATE terrace_problems)
  terrace_test(matrix_types test_matrix_types RANKS 1 2 3)
endif()

terrace_tutorial_test(layout_natural ksp/ex2 RANKS 1 3 MAX_ITERATIONS 3
                      ARGS -m 70 -n 101 -pc_type terrace -ksp_rtol 1e-8 -ksp_view
                      EXPECT "grid of 101 x 70 points, from the sparsity")

# These tutorials are written for real scalars.
if(TERRACE_PETSC_COMPLEX)
  return()
endif()
terrace_tutorial_test(layout_elasticity ksp/ex55 RANKS 3 MAX_ITERATIONS 8
                      ARGS -ne 59 -pc_type terrace -ksp_rtol 1e-8 -ksp_view EXPECT "grid of 60 x 60 points")
terrace_tutorial_test(layout_elasticity_3d ksp/ex56 MAX_ITERATIONS 7
                      ARGS -ne 15 -alpha 1e-3 -ksp_rtol 1e-8 -pc_type terrace)
terrace_tutorial_test(layout_inactive_set snes/ex9 RANKS 1 3 MAX_ITERATIONS 5
                      ARGS -da_refine 4 -snes_type vinewtonrsls -pc_type terrace -ksp_rtol 1e-8 -ksp_view
                      EXPECT "unknowns have no row")
terrace_tutorial_test(layout_dmstag dm/impls/stag/ex8 RANKS 3 MAX_ITERATIONS 5
                      ARGS -stag_grid_x 200 -pc_type terrace -ksp_view EXPECT "from the DMStag")
# The split by zeros on the diagonal puts the pinned pressure among the velocities.
terrace_tutorial_test(layout_velocities dm/impls/stag/ex2 RANKS 1 3
                      ARGS -stag_grid_x 24 -stag_grid_y 20 -fieldsplit_0_pc_type terrace -fieldsplit_1_pc_type none
                           -fieldsplit_0_ksp_max_it 4 -fieldsplit_0_ksp_converged_reason
                      EXPECT "Error .rel.: 0.00[0-3]" "fieldsplit_0_ solve converged" REJECT DIVERGED)
terrace_tutorial_test(layout_snes_by_vectors snes/ex3 RANKS 1 3
                      ARGS -n 257 -nox -snes_type terrace -snes_converged_reason EXPECT "Nonlinear solve converged")
# Its Kronecker product has rows, but no MatGetDiagonal().
terrace_tutorial_test(layout_runge_kutta_stages ksp/ex74 MAX_ITERATIONS 6
                      ARGS -a 0.1 -dt 0.125 -niter 2 -imax 200 -irk_type gauss -irk_nstages 2 -pc_type terrace)
