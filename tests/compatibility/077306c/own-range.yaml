format: 1
base: pcm-fm
description: An FM transmitter of one's own
bit_rate: 400k
h: 3/4
h_tolerance: 0.1
randomiser: rnrz-l
line_code: nrz-s
polarity: inverted
equalizer: off
search: centre
