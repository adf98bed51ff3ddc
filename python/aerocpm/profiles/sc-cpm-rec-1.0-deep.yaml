format: 1
description: sc-cpm-rec-1.0 with a two-state code, whose iterations start 1 dB earlier
base: sc-cpm-rec-1.0
generators: [2, 3]
