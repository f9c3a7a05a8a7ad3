#!/usr/bin/env bash
# install-packages.sh PACKAGE...: installs those of the Debian packages that are missing. Fails where it cannot.
set -eu

if ! command -v apt-get > /dev/null; then
  echo "Install the equivalents of these Debian packages: $*" >&2
  exit 1
fi

missing=()
for package in "$@"; do
  dpkg-query -W -f '${Status}\n' "$package" 2> /dev/null | grep -q 'ok installed' || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=120)
if [ "$(id -u)" -ne 0 ]; then
  if ! command -v sudo > /dev/null; then
    echo "As root, run: apt-get install ${missing[*]}" >&2
    exit 1
  fi
  apt=(sudo "${apt[@]}")
fi

echo "Installing ${missing[*]}"
"${apt[@]}" update -q || echo "Could not refresh the package lists; trying the old ones" >&2
"${apt[@]}" install -q -y --no-install-recommends "${missing[@]}"
