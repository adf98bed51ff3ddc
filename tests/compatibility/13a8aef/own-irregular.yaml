format: 1
base: sc-cpm-1.1
info_bits: 2048
rate: 0.62
subcode_rates: [1/2, 3/4, 0.9]
subcode_shares: [0.45, 0.45, 0.1]
