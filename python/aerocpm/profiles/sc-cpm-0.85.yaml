format: 1
description: Constant envelope near capacity, 0.85 bit/s/Hz
base: sc-cpm-1.1
h: 2/5
samples_per_symbol: 6
rate: 0.668
subcode_rates: [1/3, 1/2, 3/4, 0.92]
subcode_shares: [0.04, 0.25, 0.47, 0.24]
