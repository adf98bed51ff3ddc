#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
#
# The linters. ./run lint installs them and builds first.
set -euo pipefail

build/tools/bin/ruff check .
build/tools/bin/ruff format --check .
build/tools/bin/mypy

mapfile -t sources < <(find include lib python tests -name '*.cc' -o -name '*.h')
clang-format --dry-run --Werror "${sources[@]}"

# Clang does not know one of GCC's options, and needs to check only one instruction set.
cmake -S . -B build/tidy -G Ninja -DAEROCPM_UNITY=OFF >/dev/null
sed -i 's/-fcx-limited-range/-DHWY_COMPILE_ONLY_STATIC -march=x86-64-v3/' \
    build/tidy/compile_commands.json
[[ $(uname -m) == x86_64 ]] || sed -i 's/-march=x86-64-v3//' build/tidy/compile_commands.json
printf '%s\n' "${sources[@]}" | grep '\.cc$' |
    xargs -P "$(nproc)" -n 1 clang-tidy -p build/tidy --quiet 2>&1 |
    sed '/warnings\? generated/d'
echo "lint: clean"
