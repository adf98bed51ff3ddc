format: 1
description: Plain OFDM, 16-QAM with the LTE turbo code
carrier: ofdm
oversampling: 4
subcarriers: 128
modulation: 16qam
code: turbo
info_bits: 6144
iterations: 12
