format: 1
description: GMSK, or GFSK with another h
carrier: unframed
h: 1/2
pulse: gaussian
bt: 0.5
pulse_length: 5
h_tolerance: 0.5
