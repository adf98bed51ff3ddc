format: 1
description: Serially concatenated CPM, 2.0 bit/s/Hz, 2REC pulse
carrier: single
oversampling: 5
order: 4
h: 1/6
pulse: rec
pulse_length: 2
samples_per_symbol: 3
code: recursive
rate: 20/27
info_bits: 8192
