#!/usr/bin/env bash
# expect.sh [--expect=REGEX]... [--reject=REGEX]... [--max-iterations=N] [--fails] -- COMMAND...
# Runs COMMAND and judges both its exit status and its output; see terrace_test in tests/CMakeLists.txt.
set -u

expected=() rejected=() max_iterations='' fails=false
while [ "$1" != -- ]; do
  case $1 in
    --expect=*) expected+=("${1#*=}") ;;
    --reject=*) rejected+=("${1#*=}") ;;
    --max-iterations=*) max_iterations=${1#*=} ;;
    --fails) fails=true ;;
    *) echo "expect.sh: unknown check $1" >&2; exit 2 ;;
  esac
  shift
done
shift

scratch=$(mktemp -d)
output=$scratch/output
trap 'rm -rf "$scratch"' EXIT
# Open MPI jobs that share a directory can remove it under one another.
export OMPI_MCA_orte_tmpdir_base=$scratch
"$@" 2>&1 | tee "$output"
status=${PIPESTATUS[0]}

fail() {
  echo "FAILED: $*"
  exit 1
}

# The status alone cannot mean a skip: 77 is also PETSC_ERR_PLIB.
if [ "$status" -eq 77 ] && tail -n 1 "$output" | grep -aq '^Skipped: '; then
  exit 77
fi

if $fails; then
  [ "$status" -ne 0 ] || fail "the command should have failed"
else
  [ "$status" -eq 0 ] || fail "exit status $status"
  ! grep -aqE '^\[ *[0-9]+\] *[0-9]+ bytes ' "$output" || fail "PETSc reports a leak"
fi
! grep -aqE 'Caught signal number|ERROR: AddressSanitizer|: runtime error: ' "$output" || fail "the command crashed"

for regex in ${expected[@]+"${expected[@]}"}; do
  grep -aqE -e "$regex" "$output" || fail "no line matches: $regex"
done
for regex in ${rejected[@]+"${rejected[@]}"}; do
  grep -aqE -e "$regex" "$output"
  [ $? -eq 1 ] || fail "a line matches: $regex"
done

if [ -n "$max_iterations" ]; then
  ! grep -aqE 'Linear .*solve did not converge' "$output" || fail "a linear solve did not converge"
  most=$(sed -nE 's/.*Linear .*solve converged due to .* iterations ([0-9]+).*/\1/p' "$output" | sort -n | tail -n 1)
  [ -n "$most" ] || fail "no linear solve was reported"
  [ "$most" -le "$max_iterations" ] || fail "a solve took $most iterations, more than $max_iterations"
fi
