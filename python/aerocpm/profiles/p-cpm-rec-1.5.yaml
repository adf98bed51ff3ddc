format: 1
description: Pragmatic CPM, 1.5 bit/s/Hz, 2REC pulse
carrier: single
oversampling: 5
order: 4
h: 1/4
pulse: rec
pulse_length: 2
samples_per_symbol: 4
mapping: optimised
code: sccc
rate: 0.781
info_bits: 16384
