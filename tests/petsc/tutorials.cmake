# PETSc's own tutorials, compiled unchanged, converge in at most 4 iterations a solve.

# Runs TUTORIAL with the options SMALL on 4 ranks, and with LARGE, about a million unknowns, on one.
function(terrace_tutorial_converges tutorial)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SMALL;LARGE;ARGS;EXPECT")
  string(REPLACE "/" "_" name tutorial_${tutorial})
  set(common MAX_ITERATIONS 4 EXPECT "type: terrace" ${arg_EXPECT}
             ARGS -pc_type terrace -ksp_rtol 1e-8 -ksp_view ${arg_ARGS})
  terrace_tutorial_test(${name} ${tutorial} RANKS 4 ${common} ${arg_SMALL})
  terrace_tutorial_test(${name}_large ${tutorial} LABELS large ${common} ${arg_LARGE})
endfunction()

terrace_tutorial_converges(ksp/ex25 SMALL -da_refine 3 LARGE -da_refine 13)
terrace_tutorial_converges(ksp/ex29 SMALL -da_refine 6 LARGE -da_refine 9)
terrace_tutorial_converges(ksp/ex32 SMALL -da_refine 3 LARGE -da_grid_x 1000 -da_grid_y 1000)
terrace_tutorial_converges(ksp/ex45 SMALL -da_refine 2 LARGE -da_refine 4)
terrace_tutorial_converges(ksp/ex46 SMALL -da_refine 4 LARGE -da_refine 7)

# PETSc runs these with real scalars only.
if(NOT TERRACE_PETSC_COMPLEX)
  terrace_tutorial_converges(ksp/ex34 SMALL -da_refine 1 LARGE -da_refine 3)
  terrace_tutorial_converges(ksp/ex50 SMALL -da_refine 3 LARGE -da_grid_x 1000 -da_grid_y 1000)
  terrace_tutorial_converges(ksp/ex66 SMALL -da_refine 3 LARGE -da_grid_x 1000 -da_grid_y 1000)
endif()

# GMRES does not see the true residual, which the tutorial prints.
terrace_tutorial_test(tutorial_true_residual ksp/ex45 ARGS -da_refine 2 -pc_type terrace -ksp_rtol 1e-12
                      MAX_ITERATIONS 4 EXPECT "^Residual norm [0-9.]+e-1[0-9]$")

set(newton ARGS -snes_converged_reason EXPECT "Nonlinear solve converged")
terrace_tutorial_converges(snes/ex5 SMALL -da_refine 5 LARGE -da_grid_x 1025 -da_grid_y 1025 ${newton} ARGS -par 6)
terrace_tutorial_converges(snes/ex14 SMALL -da_refine 3 LARGE -da_refine 5 ${newton})

# A differenced operator cannot give a small true residual, and Bratu's Jacobian has slightly negative row sums.
terrace_tutorial_test(tutorial_differenced_operator snes/ex5 LABELS large MAX_ITERATIONS 4
                      EXPECT "Nonlinear solve converged .* iterations 3"
                      ARGS -da_refine 8 -pc_type terrace -snes_mf_operator -snes_converged_reason)

terrace_tutorial_test(tutorial_ts_ex13 ts/ex13 RANKS 1 4 MAX_ITERATIONS 4 EXPECT "^5 TS dt"
                      ARGS -da_refine 4 -pc_type terrace -ksp_rtol 1e-8 -ts_max_steps 5 -ts_monitor)

# Each tutorial has one bound for a small grid on 4 ranks and a far finer one.
function(terrace_engine_tutorial name tutorial most)
  cmake_parse_arguments(PARSE_ARGV 3 arg "" "" "SMALL;LARGE;ARGS")
  terrace_tutorial_test(${name} ${tutorial} RANKS 4 MAX_ITERATIONS ${most} ARGS ${arg_ARGS} ${arg_SMALL})
  terrace_tutorial_test(${name}_large ${tutorial} LABELS large MAX_ITERATIONS ${most} ARGS ${arg_ARGS} ${arg_LARGE})
endfunction()

if(NOT TERRACE_PETSC_COMPLEX)
  terrace_engine_tutorial(tutorial_ksp_ex29_density ksp/ex29 4 SMALL -da_refine 5 LARGE -da_refine 8
                          ARGS -rho 1000 -pc_type terrace -ksp_rtol 1e-8)
  terrace_engine_tutorial(tutorial_ksp_ex49 ksp/ex49 6 SMALL -mx 20 -my 20 LARGE -mx 160 -my 160
                          ARGS -use_nonsymbc -no_view -c_str 1 -elas_pc_type terrace -elas_ksp_rtol 1e-8
                               -elas_ksp_converged_reason)
  terrace_engine_tutorial(tutorial_snes_ex19_newton snes/ex19 4 SMALL -da_refine 3 LARGE -da_refine 5
                          ARGS -pc_type terrace)
endif()
