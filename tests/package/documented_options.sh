#!/usr/bin/env bash
# documented_options.sh PROGRAM SOURCE: docs/options.md names exactly the options that PROGRAM -help lists, and no
# page names an option that does not exist.
set -euo pipefail
option='-(pc|snes)_terrace_[a-z0-9_]*[a-z0-9]'

# A name that ends in _ or _* stands for a family of options.
named_in() {
  grep -ohE -e "$option"'_?' "$@" | grep -v '_$' | sort -u
}

offered=$("$1" -help | sed -E 's/^ +-terrace[a-z_]*(pc_terrace_)/ -\1/' | grep -oE -e "^ +$option" | tr -d ' ' | sort -u)
diff -u --label '-help' --label docs/options.md <(echo "$offered") <(named_in "$2/docs/options.md")

unknown=$(comm -13 <(echo "$offered") <(named_in "$2/README.md" "$2"/docs/*.md))
if [ -n "$unknown" ]; then
  echo "The docs name options that do not exist: $unknown"
  exit 1
fi
