format: 1
description: "Rate 2/3: as sensitive as rate 1/2, in three quarters of the band"
base: cpm-ofdm-r12
puncturing: 10/11
