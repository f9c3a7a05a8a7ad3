# The classical multigrid methods, against theory and against each other.

terrace_test_program(test_theory SOURCES methods_model.c)
terrace_test(theory test_theory EXPECT measured REJECT FAILED)

terrace_test_program(test_methods INTERNAL SOURCES methods_model.c)
terrace_test(methods test_methods RANKS 1 4 REJECT FAILED)
