# The multigrid engine, as -pc_type terrace.
terrace_test_program(test_engine_random INTERNAL SOURCES test_engine_model.c)
terrace_test(engine_random test_engine_random ARGS -cases 200)
terrace_test(engine_random_2 test_engine_random RANKS 2 ARGS -first 200 -cases 60)
terrace_test(engine_random_3 test_engine_random RANKS 3 ARGS -first 300 -cases 30)
terrace_test(engine_random_8 test_engine_random RANKS 8 ARGS -first 400 -cases 10)

foreach(topic solver ranks failure)
  terrace_test_program(test_engine_${topic} SOURCES test_engine_model.c)
endforeach()
terrace_test(engine_solver test_engine_solver ARGS -steps 1000)
terrace_test(engine_solver test_engine_solver RANKS 4)
terrace_test(engine_ranks test_engine_ranks RANKS 8)
terrace_test(engine_failure test_engine_failure RANKS 1 4)
terrace_test(engine_unknown_value test_engine_solver ARGS -pc_terrace_precision half FAILS EXPECT "half.*single")

# Each tutorial has one bound for a small grid on 4 ranks and a far finer one.
function(terrace_engine_tutorial name tutorial most)
  cmake_parse_arguments(PARSE_ARGV 3 arg "" "" "SMALL;LARGE;ARGS")
  terrace_tutorial_test(${name} ${tutorial} RANKS 4 MAX_ITERATIONS ${most} ARGS ${arg_ARGS} ${arg_SMALL})
  terrace_tutorial_test(${name}_large ${tutorial} LABELS large MAX_ITERATIONS ${most} ARGS ${arg_ARGS} ${arg_LARGE})
endfunction()

if(NOT TERRACE_PETSC_COMPLEX)
  terrace_engine_tutorial(tutorial_ksp_ex29_density ksp/ex29 6 SMALL -da_refine 5 LARGE -da_refine 8
                          ARGS -rho 1000 -pc_type terrace -ksp_rtol 1e-8)
  terrace_engine_tutorial(tutorial_ksp_ex49 ksp/ex49 6 SMALL -mx 20 -my 20 LARGE -mx 160 -my 160
                          ARGS -use_nonsymbc -no_view -c_str 1 -elas_pc_type terrace -elas_ksp_rtol 1e-8
                               -elas_ksp_converged_reason)
  terrace_engine_tutorial(tutorial_snes_ex19_newton snes/ex19 4 SMALL -da_refine 3 LARGE -da_refine 5
                          ARGS -pc_type terrace)
endif()
