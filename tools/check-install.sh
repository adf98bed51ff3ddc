#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
#
# Installs the committed tree in every supported way, and tries each as a user would. It needs
# root, and leaves the system as it was: /usr and dpkg's state are overlaid in a private mount
# namespace. Name some of local, usr, deb, wheel, git, debian13 and conda to run only those. The last
# two also run the tests: in a Debian 13 from debootstrap, and on conda-forge's GNU Radio, which needs
# micromamba.
set -euo pipefail

if [[ -z ${inside:-} ]]; then
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    git clone -q . "$work/source"
    (($#)) || set -- local usr deb wheel git debian13 conda
    for way in "$@"; do
        echo "== $way"
        env -u PYTHONPATH -u GRC_BLOCKS_PATH inside=$work PATH=/usr/local/bin:/usr/bin:/usr/sbin \
            MAMBA_EXE="$(command -v "${MAMBA_EXE:-micromamba}" || true)" unshare --mount "$0" "$way"
    done
    echo "every way works"
    exit
fi

cd "$inside"
root=$inside/source
# shellcheck source=tools/setup.sh
source "$root/tools/setup.sh"

# ./run from nothing, as a newcomer would use it, with this machine's mirror and settings for apt and pip.
if [[ $1 == debian13 ]]; then
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
    quietly debootstrap --variant=minbase --include=ca-certificates trixie debian13 ${mirror:+"$mirror"}
    for file in /etc/{hosts,resolv.conf,pip.conf,apt/apt.conf.d,ssl/certs/ca-certificates.crt}; do
        [[ ! -e $file ]] || cp -rLT --remove-destination "$file" "debian13$file"
    done
    cp -r source debian13/source
    mount --bind debian13 debian13 # The tests' own namespaces need a root that is a mount point.
    for folder in /proc /sys /dev; do mount --rbind $folder debian13$folder; done
    cd debian13
    pivot_root . mnt
    cd /source
    ./run doctor
    ./run demo | tail -n 1
    exec ./run test -q
fi

mkdir "$1"
mount -t tmpfs tmpfs "$1"
for folder in /usr /var/lib/dpkg; do
    mkdir -p "$1/upper$folder" "$1/work$folder"
    mount -t overlay overlay -o "lowerdir=$folder,upperdir=$1/upper$folder,workdir=$1/work$folder" $folder
done
export CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_BASEDIR=$inside CMAKE_GENERATOR=Ninja
export CMAKE_BUILD_PARALLEL_LEVEL=$(nproc)

build() { quietly cmake -S source -B build -DCMAKE_INSTALL_PREFIX="$1" "${@:2}" && quietly cmake --build build; }
venv() {
    quietly python3 -m venv --clear --system-site-packages venv
    export PATH=$PWD/venv/bin:$PATH
}

conda() {
    use_conda "$PWD/conda-forge"
    rm -rf build
    build "$CONDA_PREFIX" -DCMAKE_INSTALL_LIBDIR=lib
    quietly cmake --install build
    (cd source && AEROCPM_BUILD=$inside/build python -m pytest)
    rm -rf build
}

case $1 in
conda) conda ;;
local) build /usr/local && quietly cmake --install build ;;
usr) build /usr && quietly cmake --install build ;;
deb) build /usr && quietly cpack --config build/CPackConfig.cmake && quietly dpkg -i gr-aerocpm_*.deb ;;
wheel) venv && quietly pip wheel --no-deps ./source && quietly pip install gr_aerocpm-*.whl ;;
git) venv && quietly pip install "git+file://$PWD/source" ;;
*) echo "no way called $1" >&2 && exit 2 ;;
esac

if [[ $1 == wheel || $1 == git ]]; then
    # GRC does not look into a venv. The doctor must say so, and its remedy must work.
    export "$( (aerocpm doctor || true) | grep -o 'GRC_BLOCKS_PATH=.*')"
else
    quietly cmake -S source/tests/install/consumer -B "$1/consumer"
    quietly cmake --build "$1/consumer"
    "$1/consumer/consumer"
fi
cd "$1"
export HOME=$PWD
aerocpm doctor
aerocpm demo | tail -n 1
python3 -c "from gnuradio import aerocpm; print(aerocpm.__file__)"
quietly grcc ../source/apps/file_to_file.grc
