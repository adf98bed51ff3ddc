format: 1
description: Pragmatic CPM, 1.0 bit/s/Hz, 3REC pulse
carrier: single
oversampling: 5
order: 2
h: 1/2
pulse: rec
pulse_length: 3
samples_per_symbol: 3
mapping: optimised
code: sccc
rate: 0.752
info_bits: 8192
