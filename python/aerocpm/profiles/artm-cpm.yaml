format: 1
description: IRIG 106 ARTM CPM
carrier: unframed
order: 4
h: [4/16, 5/16]
pulse: rc
pulse_length: 3
