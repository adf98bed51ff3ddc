format: 1
description: Constant envelope near capacity, 0.6 bit/s/Hz
base: sc-cpm-1.1
h: 1/2
samples_per_symbol: 7
generators: [5, 7]
rate: 0.6
subcode_rates: [1/2, 3/4, 0.9]
subcode_shares: [0.52, 0.38, 0.1]
