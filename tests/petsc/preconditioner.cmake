# -pc_type terrace as a PETSc preconditioner: under each Krylov method, nested, refreshed, and failing.
terrace_test_program(test_preconditioner SOURCES ../support/model.c)
terrace_test(preconditioner test_preconditioner RANKS 1 ARGS -steps 1000)
terrace_test(preconditioner test_preconditioner RANKS 4)
terrace_test(unknown_option_value test_preconditioner ARGS -pc_terrace_precision half FAILS EXPECT "half.*single")

terrace_test_program(test_failures SOURCES ../support/model.c)
terrace_test(failures test_failures RANKS 1 4)
