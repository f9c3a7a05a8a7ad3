# The script that judges every test must itself be able to fail.
terrace_test(harness ${CMAKE_CURRENT_SOURCE_DIR}/scripts/expect_test.sh)
