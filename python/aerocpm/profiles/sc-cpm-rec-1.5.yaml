format: 1
description: Serially concatenated CPM, 1.5 bit/s/Hz, 2REC pulse
carrier: single
oversampling: 5
order: 4
h: 1/5
pulse: rec
pulse_length: 2
samples_per_symbol: 4
# With natural labels the iterations start 0.35 dB later.
mapping: gray
code: recursive
rate: 75/118
info_bits: 16384
iterations: 60
