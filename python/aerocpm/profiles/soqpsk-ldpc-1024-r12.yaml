format: 1
description: IRIG 106 SOQPSK-TG with its LDPC code, 1024 bits at rate 1/2
base: soqpsk-tg
code: ldpc
info_bits: 1024
rate: 1/2
