format: 1
description: Constant envelope near capacity, 1.5 bit/s/Hz
base: sc-cpm-1.1
generators: [5, 7]
rate: 0.805
subcode_rates: [3/4, 0.9]
subcode_shares: [0.55, 0.45]
