#!/usr/bin/env bash
# Gives expect.sh programs that should pass, fail and be skipped.
set -u

# verdict WANTED STATUS OUTPUT CHECK...: a program that prints OUTPUT and exits with STATUS is judged WANTED.
verdict() {
  local wanted=$1 status=$2 output=$3
  shift 3
  # shellcheck disable=SC2016
  "$(dirname "$0")/expect.sh" "$@" -- sh -c 'echo "$1"; exit "$2"' sh "$output" "$status" > /dev/null
  local got=$?
  [ "$got" -eq "$wanted" ] || { echo "Judged $got, not $wanted: status $status, '$output', $*"; exit 1; }
}

solved='Linear solve converged due to CONVERGED_RTOL iterations 11'
verdict 0 0 "$solved" --max-iterations=11 --expect=RTOL --reject=ATOL
verdict 1 0 "$solved" --max-iterations=10
verdict 1 0 "$solved" --expect=ATOL
verdict 1 0 "$solved" --reject=RTOL
verdict 1 0 "$solved" --fails
verdict 1 1 "$solved"
verdict 1 0 'No solve' --max-iterations=10
verdict 1 0 '[ 0] 16 bytes main() at leak.c:2'
verdict 0 56 'A refusal' --fails
verdict 1 59 'Caught signal number 11' --fails
verdict 1 77 'PETSC ERROR: Petsc has generated inconsistent data'
verdict 77 77 'Skipped: no tool'
