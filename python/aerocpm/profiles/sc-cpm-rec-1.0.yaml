format: 1
description: Serially concatenated CPM, 1.0 bit/s/Hz, 2REC pulse
carrier: single
oversampling: 5
order: 4
h: 1/4
pulse: rec
pulse_length: 2
samples_per_symbol: 4
code: recursive
rate: 25/48
info_bits: 8192
