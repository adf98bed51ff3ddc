format: 1
description: Serially concatenated CPM, 2.0 bit/s/Hz, 2RC pulse
carrier: single
oversampling: 4
order: 4
h: 1/8
pulse: rc
pulse_length: 2
samples_per_symbol: 3
code: recursive
rate: 50/59
info_bits: 8192
