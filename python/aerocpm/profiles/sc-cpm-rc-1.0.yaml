format: 1
description: Serially concatenated CPM, 1.0 bit/s/Hz, 2RC pulse
carrier: single
oversampling: 4
order: 4
h: 1/4
pulse: rc
pulse_length: 2
samples_per_symbol: 5
code: recursive
rate: 5/8
info_bits: 8192
