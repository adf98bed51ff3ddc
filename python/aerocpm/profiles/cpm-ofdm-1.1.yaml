format: 1
description: 1.1 bit/s/Hz after a hard limiter
order: 4
h: 1/4
pulse: rc
pulse_length: 2
samples_per_symbol: 1
mapping: gray
# The iterations start 0.3 dB earlier with two states than with four.
code: recursive
generators: [2, 3]
# A codeword fills whole blocks, so that turbo equalisation has feedback for all their symbols.
rate: 8064/12288
info_bits: 8064
# Of the first 3000 seeds, this one gives the fewest codewords of weight 4, which set the floor.
interleaver_seed: 979
iterations: 60
