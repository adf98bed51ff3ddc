format: 1
description: MSK, or CPFSK with another h
carrier: unframed
h: 1/2
pulse: rec
pulse_length: 1
h_tolerance: 0.5
