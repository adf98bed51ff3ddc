format: 1
description: Rate 7/8
base: cpm-ofdm-r12
info_bits: 1022
puncturing: 1011111/1100000
