format: 1
description: IRIG 106 SOQPSK-TG with its LDPC code, 4096 bits at rate 1/2
base: soqpsk-tg
code: ldpc
info_bits: 4096
rate: 1/2
