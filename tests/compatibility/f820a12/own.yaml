format: 1
base: cpm-ofdm-r12
description: A pulse of one's own
order: 4
h: 1/4
mapping: gray
samples_per_symbol: 2
pulse: given
pulse_taps: [1, 3, 3, 1]
info_bits: 512
prefix_s: 12 us
