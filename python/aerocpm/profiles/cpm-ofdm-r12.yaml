format: 1
description: PCM/FM with the (5, 7) code of the paper, rate 1/2
order: 2
h: 7/10
pulse: rc
pulse_length: 2
samples_per_symbol: 1
info_bits: 1024
generators: [5, 7]
iterations: 40
