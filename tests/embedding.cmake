# The ways to put Terrace into a program.

terrace_test_program(test_lexicographic INTERNAL)
terrace_test(lexicographic test_lexicographic RANKS 1 3 4 8)
