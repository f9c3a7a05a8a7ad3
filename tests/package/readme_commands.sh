#!/usr/bin/env bash
# readme_commands.sh SOURCE BUILD: runs each command in the README's sh blocks, in a stand-in for the checkout.
# ./run would rebuild the tree under test and start the tests again, so for it the check is that .ci/run runs it.
set -euo pipefail
source=$1 build=$2

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
ln -s "$build" build
ln -s "$source/examples" examples
mkdir -p docs/images

# One command a line: continuations joined, comments dropped.
commands=$(awk '/^```/ { inside = $0 == "```sh"; next }
                inside { sub(/ *#.*/, ""); if (sub(/\\$/, "")) printf "%s", $0; else if (NF) print }' "$source/README.md")
[ -n "$commands" ]

while read -r command; do
  echo "\$ $command"
  case $command in
    ./run*) grep -qxF "  $command" "$source/.ci/run" || { echo ".ci/run does not run this"; exit 1; } ;;
    *--svg*) bash -e -c "$command --cells 16" < /dev/null ;; # a plot's benchmark, on a grid that takes no time
    *) bash -e -o pipefail -c "$command" < /dev/null ;;
  esac
done <<< "$commands"
