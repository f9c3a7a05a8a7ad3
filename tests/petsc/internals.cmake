# What Terrace assumes of the inside of PETSc's objects.
terrace_test_program(test_internals INTERNAL)
terrace_test(internals test_internals RANKS 1 2)

terrace_test_program(test_ksp_internals INTERNAL)
terrace_test(internals_ksp test_ksp_internals RANKS 1)

terrace_test_program(test_assembly)
terrace_test(internals_assembly test_assembly RANKS 1 2 3 4)
