# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash
#
# Functions for ./run and the scripts beside this one, which set $root first. None of them
# touches standard input or output: those may be a pipe of samples.

build_packages=(g++ cmake ninja-build pkg-config gnuradio gnuradio-dev libhwy-dev libfftw3-dev
    zlib1g-dev pybind11-dev python3-dev python3-numpy python3-click python3-yaml python3-rich
    python3-matplotlib python3-scipy python3-jinja2 python3-plotly)
docs_packages=(python3-sphinx python3-myst-parser python3-sphinx-click python3-sphinx-rtd-theme)
tools=$root/build/tools

say() { echo "run: $*" >&2; }

# Shows the time so far and a log's latest line, each second, until it is killed or its caller ends.
show_progress() {
    local log=$1 caller=$2 started=$SECONDS line columns
    while sleep 1 && kill -0 "$caller" 2>/dev/null; do
        line=$(tail -n 1 "$log" | tr -cd '[:print:]' | sed -E 's|^(\[[0-9/]+\]) .*/|\1 |')
        columns=$(stty size <&2 2>/dev/null | cut -d ' ' -f 2)
        printf -v line 'run: %d:%02d  %s' $(((SECONDS - started) / 60)) $(((SECONDS - started) % 60)) "$line"
        printf '\r%s\e[K' "${line:0:(${columns:-0} > 1 ? columns : 80) - 1}" >&2
    done
}

# Runs a command, and shows its output only if it fails. A terminal sees its progress.
quietly() {
    local log status=0 caller=$BASHPID watcher=
    log=$(mktemp)
    if [[ -t 2 ]]; then
        show_progress "$log" "$caller" </dev/null >/dev/null 9>&- &
        watcher=$!
    fi
    "$@" >"$log" 2>&1 </dev/null || status=$?
    if [[ -n $watcher ]]; then
        kill "$watcher" && wait "$watcher" 2>/dev/null || true
        printf '\r\e[K' >&2
    fi
    ((status == 0)) || cat "$log" >&2
    rm -f "$log"
    ((status == 0)) && return
    say "failed: $*"
    exit 1
}

missing_packages() {
    local have package
    have=$'\n'$(dpkg-query -W -f='${Package} ${db:Status-Status}\n' "$@" 2>/dev/null || true)$'\n'
    for package in "$@"; do
        [[ $have == *$'\n'"$package installed"$'\n'* ]] || echo "$package"
    done
}

# Elsewhere than on Debian and its relatives, CMake names what is missing.
need_packages() {
    command -v dpkg-query >/dev/null || return 0
    [[ -n $(missing_packages "$@") ]] || return 0
    mkdir -p "$root/build"
    (
        flock 9 # the commands of a pipeline start together
        mapfile -t missing < <(missing_packages "$@")
        ((${#missing[@]})) || exit 0
        apt=(env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=600 -q -y)
        ((EUID == 0)) || apt=(sudo "${apt[@]}")
        say "installing system packages: ${missing[*]}"
        "${apt[@]}" -q update </dev/null >&2 || say "using the package lists as they are"
        quietly "${apt[@]}" install --no-install-recommends "${missing[@]}"
    ) 9>"$root/build/.lock"
}

# [only=TARGET] build_tree FOLDER [CMAKE OPTIONS]
build_tree() {
    local tree=$1
    shift
    mkdir -p "$tree"
    (
        flock 9
        if ! grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$tree/CMakeCache.txt" ||
            [[ ! -f $tree/build.ninja ]]; then
            say "building, which takes a few minutes the first time"
            rm -rf "$tree/CMakeCache.txt" "$tree/CMakeFiles"
            quietly cmake -S "$root" -B "$tree" -G Ninja "$@"
        fi
        quietly ninja -C "$tree" -j "$(nproc)" "${only:-all}"
    ) 9>"$tree/.lock"
}

# Sets $python to GNU Radio's interpreter, which need not be the first on PATH.
use_tree() {
    read -r python <"$1/bin/aerocpm"
    python=${python#'#!'}
    export PATH=$1/bin:$(dirname "$python"):$PATH
    export PYTHONPATH=$1/python${PYTHONPATH:+:$PYTHONPATH}
    export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
}

# Activates FOLDER/env, which has conda-forge's GNU Radio. A change to the list of packages starts
# FOLDER afresh, and so also removes what was built there against the old ones.
use_conda() {
    local packages=$root/conda/environment.yaml program
    if ! program=$(command -v "${MAMBA_EXE:-micromamba}"); then
        say "building against conda-forge needs micromamba; put it on PATH, or set MAMBA_EXE"
        exit 2
    fi
    if ! cmp -s "$packages" "$1/environment.yaml"; then
        say "installing conda-forge's GNU Radio in $1"
        rm -rf "$1"
        quietly "$program" create -y -p "$1/env" --override-channels -c conda-forge -f "$packages"
        cp "$packages" "$1"
    fi
    set +u # the compilers' activation scripts read unset variables
    eval "$("$program" shell activate -s bash -p "$1/env")"
    set -u
}

# The test and lint tools, in an environment that sees the system's GNU Radio.
need_tools() {
    need_packages python3-venv python3-distributed libsoapysdr-dev uhd-soapysdr \
        soapysdr-module-hackrf libhackrf-dev iproute2 chromium chromium-driver python3-selenium \
        python3-nbformat
    cmp -s "$root/tools/requirements.txt" "$tools/requirements.txt" && return
    say "installing the test tools"
    quietly "$python" -m venv --clear --system-site-packages "$tools"
    # GNU Radio is built against the system's NumPy, so pip may not replace that.
    quietly "$tools/bin/python" -m pip install -r "$root/tools/requirements.txt" \
        "numpy==$("$python" -c 'import numpy; print(numpy.__version__)')"
    cp "$root/tools/requirements.txt" "$tools"
}
