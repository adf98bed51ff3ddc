format: 1
description: Multi-h CPFSK along each subcarrier, uncoded
base: ofdm-cpm
h: [8/16, 9/16]
