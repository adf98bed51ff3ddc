format: 1
base: own.yaml
air_format: 2
interleave_s: 2 ms
conditioner: off
