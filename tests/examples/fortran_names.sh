#!/usr/bin/env bash
# fortran_names.sh HEADER MODULE: the module offers exactly the header's setters, type names and enum values.
set -euo pipefail
header=$1 module=$2

in_header() {
  sed -nE 's/^TERRACE_EXTERN PetscErrorCode ([A-Za-z]*Set[A-Za-z]*|TerraceInitialize)\(.*/\1/p' "$header"
  sed -nE "s/^#define ([A-Z]+) \"(.*)\"/\1 = '\2'/p" "$header"
  grep -oE 'typedef enum|(PC|SNES)_TERRACE_[A-Z_]+( *=)?' "$header" |
    awk '/^typedef/ { value = 0; next } { print $0 " = " value++ }'
}

in_module() {
  sed -nE 's/.*public :: //p' "$module" | tr , '\n' | sed 's/^ //'
}

[ "$(in_header | wc -l)" -gt 50 ]
diff -u --label header --label module <(in_header | sort) <(in_module | sort)
