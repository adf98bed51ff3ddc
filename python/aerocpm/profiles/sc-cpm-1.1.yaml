format: 1
description: Constant envelope near capacity, 1.1 bit/s/Hz
carrier: single
oversampling: 4
order: 4
h: 1/4
pulse: rc
pulse_length: 3
samples_per_symbol: 4
mapping: gray
code: irregular
generators: [7, 5, 7]
info_bits: 16384
rate: 0.591
subcode_rates: [1/3, 1/2, 3/4, 0.9]
subcode_shares: [0.075, 0.375, 0.42, 0.13]
iterations: 150
