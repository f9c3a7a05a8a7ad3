# -pc_type terrace as a PETSc preconditioner: under each Krylov method, nested, refreshed, and failing.
terrace_test_program(test_preconditioner)
terrace_test(preconditioner test_preconditioner RANKS 1 4)
terrace_test(unknown_option_value test_preconditioner ARGS -pc_terrace_precision half FAILS EXPECT "half.*single")
terrace_test(omega_limit test_preconditioner ARGS -pc_terrace_omega 1e-300 FAILS EXPECT "0.01")
terrace_test(count_limit test_preconditioner ARGS -pc_terrace_cycles 2000000000 FAILS EXPECT "1000000")

terrace_test_program(test_refresh INTERNAL)
terrace_test(refresh test_refresh RANKS 1 ARGS -steps 1000)
terrace_test(refresh test_refresh RANKS 4)
terrace_test(refresh_planted_leak test_refresh ARGS -steps 200 -leak 1000 FAILS EXPECT "Memory grew")

terrace_test_program(test_failures)
terrace_test(failures test_failures RANKS 1 4)

terrace_test_program(test_contract)
terrace_test(contract test_contract RANKS 1 2)

terrace_test_program(test_stand_in)
terrace_test(stand_in test_stand_in RANKS 1 2)

terrace_test_program(test_life_cycle)
terrace_test(life_cycle test_life_cycle RANKS 1 2)

terrace_test_program(test_krylov_methods)
terrace_test(krylov_methods test_krylov_methods RANKS 1)
terrace_test(krylov_methods test_krylov_methods RANKS 2 ARGS -first 1000 -cases 60)
