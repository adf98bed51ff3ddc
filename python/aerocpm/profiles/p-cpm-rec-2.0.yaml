format: 1
description: Pragmatic CPM, 2.0 bit/s/Hz, 4REC pulse
carrier: single
oversampling: 6
order: 2
h: 1/4
pulse: rec
pulse_length: 4
samples_per_symbol: 2
mapping: optimised
code: sccc
rate: 0.735
inner_share: 0.5
info_bits: 16384
