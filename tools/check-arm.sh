#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
#
# Cross-compiles the trellis kernels for aarch64, runs them on NEON under qemu-user, and compares
# their output with this machine's, which the tests hold to the floating-point reference. The other
# vector kernels are only compiled.
set -euo pipefail

folder=build/arm
mkdir -p $folder/include
# Highway's headers serve any CPU, and with one instruction set its library is not needed.
ln -sfn "$(pkg-config --variable=includedir libhwy)/hwy" $folder/include/hwy
aarch64-linux-gnu-g++ -std=c++17 -O2 -fopenmp-simd -static -Wall -Wextra -DHWY_COMPILE_ONLY_STATIC \
    -I lib -I include -isystem $folder/include -o $folder/kernel_digests \
    tests/trellis/kernel_digests.cc lib/trellis/*.cc lib/dsp/vector_ops.cc \
    lib/cpm/{modulator,pulse}.cc lib/fec/convolutional.cc
ninja -C build kernel_digests >/dev/null

build/tests/kernel_digests >$folder/native.txt
qemu-aarch64 $folder/kernel_digests neon | tee $folder/neon.txt
diff $folder/native.txt $folder/neon.txt
echo "NEON agrees with this machine to the bit"

# As the build has them: for every target that it dispatches to.
grep -rl --include='*.cc' --exclude-dir=trellis foreach_target lib | xargs -P "$(nproc)" -n 1 \
    aarch64-linux-gnu-g++ -std=c++17 -O1 -fopenmp-simd -Wall -Wextra -o /dev/null \
    '-DHWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)' \
    -I lib -I include -isystem $folder/include -idirafter /usr/include -c
echo "the other kernels compile for NEON"
