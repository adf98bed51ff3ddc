format: 1
description: IRIG 106 PCM/FM
carrier: unframed
h: 0.7
pulse: bessel
bt: 0.7
pulse_length: 3
h_tolerance: 0.15
continuous: on
