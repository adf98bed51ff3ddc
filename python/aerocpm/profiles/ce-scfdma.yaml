format: 1
description: Constant-envelope SC-FDMA, 16-QAM with the LTE turbo code
base: ce-ofdm
carrier: ce-scfdma
