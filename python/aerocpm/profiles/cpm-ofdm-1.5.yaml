format: 1
description: 1.5 bit/s/Hz after a hard limiter
base: cpm-ofdm-1.1
pulse_length: 3
generators: [5, 7]
rate: 7008/8192
info_bits: 7008
interleaver_seed: 1445
