format: 1
description: Constant-envelope OFDM, 16-QAM with the LTE turbo code
carrier: ce-ofdm
oversampling: 2
subcarriers: 64
sigma: 1.0
modulation: 16qam
code: turbo
info_bits: 6144
iterations: 12
