terrace_test_program(test_snes SOURCES snes_model.c)
terrace_test(snes test_snes RANKS 1 ${TERRACE_SEVERAL_RANKS})

terrace_test_program(test_snes_parts INTERNAL)
terrace_test(snes_parts test_snes_parts RANKS 1 3)

foreach(topic grids contract random)
  terrace_test_program(test_snes_${topic} SOURCES snes_model.c)
endforeach()
terrace_test(snes_grids test_snes_grids RANKS 1 2)
terrace_test(snes_contract test_snes_contract RANKS 1 2)
terrace_test(snes_random test_snes_random RANKS 1 ARGS -first_seed 0 -seeds 100)
terrace_test(snes_random test_snes_random RANKS 3 ARGS -first_seed 100 -seeds 30)
# The program's KSP takes over on a periodic size that the DMDA's own colouring does not fit. Later releases
# of PETSc refuse that size themselves.
if(TERRACE_PETSC_VERSION VERSION_LESS 3.19)
  terrace_test(snes_random test_snes_random RANKS 2 ARGS -first_seed 2100 -seeds 1)
endif()

if(TARGET terrace_problems AND NOT TERRACE_PETSC_COMPLEX)
  terrace_test_program(test_snes_media)
  target_link_libraries(test_snes_media PRIVATE terrace_problems)
  terrace_test(snes_media test_snes_media RANKS 1 2)
endif()

# Second order, and fourth once extrapolated, from one iteration on the finest grid.
terrace_example_test(snes_example nonlinear RANKS 2
                     EXPECT "^ +257 +1 +[0-9.e-]+ +(1\\.9|2\\.0)[0-9] +[0-9.e-]+ +[0-9.e-]+ +(3\\.[89]|4\\.[01])")

# snes_tutorial(NAME TUTORIAL REFINEMENTS ITERATIONS [argument...])
# The unchanged tutorial reaches Newton's solution on 4 ranks, and takes at most ITERATIONS both there and, on 1 rank,
# on a grid refined twice more.
function(snes_tutorial name tutorial refinements iterations)
  set(converged "Nonlinear solve converged due to")
  set(terrace ${ARGN} -snes_type terrace -snes_max_it ${iterations} -snes_converged_reason)
  math(EXPR finer "${refinements} + 2")
  if(TERRACE_SANITIZE)
    set(finer ${refinements})
  endif()
  terrace_tutorial_test(snes_${name} snes/${tutorial} ARGS -da_refine ${finer} ${terrace} EXPECT ${converged})

  terrace_tutorial_program(snes/${tutorial} target)
  if(NOT target OR TERRACE_PETSC_COMPLEX)
    return()
  elseif(TERRACE_PETSC_SERIAL)
    terrace_skipped_test(snes_${name}_np4 "it needs 4 ranks, and PETSc was built without MPI")
    return()
  endif()
  set(reference ${CMAKE_CURRENT_BINARY_DIR}/snes_${name}_newton.txt)
  terrace_test(snes_${name}_newton ${target} LABELS tutorial EXPECT ${converged}
               ARGS -da_refine ${refinements} ${ARGN} -snes_rtol 1e-10 -ksp_type preonly -pc_type lu
                    -snes_converged_reason -snes_view_solution ascii:${reference}:ascii_matlab)
  terrace_test(snes_${name}_np4 ${CMAKE_CURRENT_LIST_DIR}/same_as_newton.sh LABELS tutorial EXPECT ${converged}
               ARGS ${reference} 1e-6 ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 4 ${MPIEXEC_PREFLAGS}
                    $<TARGET_FILE:${target}> -dll_append $<TARGET_LINKER_FILE:terrace>
                    -da_refine ${refinements} ${terrace})
  set_tests_properties(snes_${name}_newton PROPERTIES FIXTURES_SETUP snes_${name})
  set_tests_properties(snes_${name}_np4 PROPERTIES FIXTURES_REQUIRED snes_${name})
endfunction()

snes_tutorial(bratu ex5 3 7 -par 6 -mms 0)
snes_tutorial(bratu_3d ex14 2 7)
snes_tutorial(p_bratu ex15 3 9 -p 3 -lambda 1)
snes_tutorial(picard ex15 2 21 -p 3 -picard -snes_fd_color) # Picard's own matrix stalls the reference
snes_tutorial(conduction ex18 2 9)
snes_tutorial(cavity ex19 3 6 -lidvelocity 10)
snes_tutorial(minimal_surface ex25 3 6)
snes_tutorial(poisson ex35 3 4)

# Their residuals hold the finest grid, and their Jacobians have zeros on the diagonal.
terrace_tutorial_test(snes_subduction snes/ex30 EXPECT "Nonlinear solve converged" REJECT "FAILED TO CONVERGE"
                      ARGS -ni 18 -snes_type terrace -snes_converged_reason -output_file ${CMAKE_CURRENT_BINARY_DIR}/ex30)
terrace_tutorial_test(snes_porous_medium snes/ex33 EXPECT "Nonlinear solve converged" REJECT DIVERGED
                      ARGS -da_refine 5 -nox -snes_type terrace -snes_converged_reason)

# Newton's method stalls from this guess, and the better start from the coarser grids has the larger residual.
terrace_tutorial_test(snes_fast_cavity snes/ex19 EXPECT "Nonlinear solve converged"
                      ARGS -da_refine 4 -lidvelocity 100 -grashof 1.3e4 -snes_type terrace -snes_terrace_grids all
                           -snes_max_it 16 -snes_converged_reason)
terrace_tutorial_test(snes_lines_take_over snes/ex25 EXPECT "Nonlinear solve converged" REJECT "Newton took over"
                      ARGS -da_refine 3 -snes_type terrace -snes_terrace_method fas -snes_max_it 6
                           -snes_converged_reason -snes_view)
terrace_tutorial_test(snes_own_smoother snes/ex15 RANKS 2 REJECT "Newton took over" EXPECT "CONVERGED_FNORM_RELATIVE"
                      ARGS -p 3 -da_refine 4 -snes_type terrace -snes_terrace_method fas
                           -snes_terrace_smoother ngs -snes_max_it 7 -snes_converged_reason -snes_view)
terrace_tutorial_test(snes_grid_sequence snes/ex5 EXPECT "^ +49x49 " REJECT DIVERGED
                      ARGS -par 6 -da_refine 2 -snes_grid_sequence 2 -snes_type terrace -snes_converged_reason -snes_view)
terrace_tutorial_test(snes_needs_grid snes/ex2 FAILS ARGS -snes_type terrace EXPECT "needs a DMDA")
terrace_tutorial_test(snes_needs_coarse_residual snes/ex14 FAILS ARGS -snes_type terrace -snes_terrace_truncation
                      EXPECT "use -snes_terrace_grids all")

# The coarsest levels of this flow amplify errors. The SNES must drop them as the PC does, and keep its own solver.
if(NOT TERRACE_PETSC_COMPLEX AND NOT TERRACE_SANITIZE)
  terrace_tutorial_test(snes_buoyant_cavity snes/ex19
                        ARGS -snes_type terrace -da_refine 6 -lidvelocity 100 -grashof 1e4 -snes_converged_reason -snes_view
                        EXPECT "CONVERGED_FNORM" "coarser levels amplified" REJECT "KSP below" "fallback")
endif()
