#!/usr/bin/env bash
# exported_symbols.sh LIBRARY INCLUDE MAJOR_VERSION: the library is versioned, and exports what the headers declare.
set -euo pipefail

soname=$(objdump -p "$1" | awk '$1 == "SONAME" { print $2 }')
if [ "$soname" != "libterrace.so.$3" ]; then
  echo "The library's name is '$soname', not libterrace.so.$3"
  exit 1
fi

declared=$(sed -nE 's/^TERRACE_EXTERN [^([]*[ *]([A-Za-z_0-9]+)[([].*/\1/p' "$2"/*.h | sort)
exported=$(nm -D --defined-only "$1" | awk '$3 !~ /^(_init|_fini|_edata|_end|__bss_start)$/ { print $3 }' | sort)
diff -u --label declared --label exported <(echo "$declared") <(echo "$exported")
