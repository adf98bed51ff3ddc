format: 1
description: IRIG 106 SOQPSK-TG with its LDPC code, 1024 bits at rate 2/3
carrier: unframed
h: 1/2
pulse: soqpsk
pulse_length: '9'
polarity: inverted
code: ldpc
info_bits: '1024'
rate: 2/3
