format: 1
description: Rate 1/2 with a two-state code, for the weakest signals
base: cpm-ofdm-r12
generators: [2, 3]
iterations: 60
