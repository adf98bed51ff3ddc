format: 1
description: DFT-spread BPSK with the LTE turbo code
modulation: bpsk
code: turbo
info_bits: 6144
# As in the published curves. Log-MAP with 12 iterations gains 0.2 dB.
algorithm: max-log
iterations: 6
