format: 1
description: Rate 8/9
base: cpm-ofdm-r12
puncturing: 10111111/11000000
