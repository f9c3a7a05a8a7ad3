#!/usr/bin/env bash
# same_as_newton.sh REFERENCE TOLERANCE COMMAND...
# Runs COMMAND, a PETSc program, and compares its solution with the one that Newton's method left in REFERENCE.
set -eu

reference=$1 tolerance=$2
shift 2
solution=$(mktemp)
trap 'rm -f "$solution"' EXIT
"$@" -snes_view_solution "ascii:$solution:ascii_matlab"

numbers() { grep -E '^-?[0-9]' "$1"; }
paste <(numbers "$reference") <(numbers "$solution") | awk -v tolerance="$tolerance" '
  function abs(value) { return value < 0 ? -value : value }
  NF != 2 { unequal = 1 }
  abs($1) > size { size = abs($1) }
  abs($1 - $2) > difference { difference = abs($1 - $2) }
  END {
    printf "Differs from Newton by %g in %g\n", difference, size
    exit unequal || !(difference < tolerance * size)
  }'
