format: 1
description: PCM/FM with no outer code
base: cpm-ofdm-r12
generators: [1]
interleaver_spread: 0
tail_symbols: 2
iterations: 1
