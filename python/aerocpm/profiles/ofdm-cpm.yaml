format: 1
description: CPFSK along each subcarrier, uncoded
carrier: ofdm
subcarriers: 256
h: 4/7
pulse: rec
pulse_length: 1
code: none
info_bits: 4088
tail_symbols: 8
detector: viterbi
