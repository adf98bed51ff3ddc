format: 1
description: Rate 1/2 with a two-state code, for the weakest signals
base: cpm-ofdm-r12
# The (2, 3) code, with every eighth parity bit traded for a repeat of the input. That starts
# the iterations 0.1 dB earlier; trading more raises the floor.
generators: [2, 2, 3]
puncturing: 11111111/10000000/01111111
iterations: 100
