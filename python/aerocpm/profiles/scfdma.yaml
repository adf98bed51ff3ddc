format: 1
description: Plain SC-FDMA, 16-QAM with the LTE turbo code
base: ofdm
carrier: dft-spread
