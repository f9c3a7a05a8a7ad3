# The script that judges every test must itself be able to fail.
terrace_test(harness ${CMAKE_CURRENT_LIST_DIR}/expect_test.sh)
