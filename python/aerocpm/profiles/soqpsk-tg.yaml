format: 1
description: IRIG 106 SOQPSK-TG, with its differential encoder
carrier: unframed
h: 1/2
pulse: soqpsk
pulse_length: 9
# With the standard's encoder and precoder, a run of ones lowers the frequency.
polarity: inverted
