format: 1
description: Pragmatic CPM, 1.0 bit/s/Hz, 2RC pulse
carrier: single
oversampling: 4
order: 4
h: 1/4
pulse: rc
pulse_length: 2
samples_per_symbol: 5
mapping: optimised
code: sccc
rate: 0.625
info_bits: 8192
