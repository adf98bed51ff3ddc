format: 1
description: Serially concatenated CPM, 1.5 bit/s/Hz, 2RC pulse
carrier: single
oversampling: 4
order: 4
h: 1/5
pulse: rc
pulse_length: 2
samples_per_symbol: 4
code: recursive
rate: 75/91
info_bits: 8192
iterations: 50
