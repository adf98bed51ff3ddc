format: 1
links:
- name: link-1
  frequency: 2249750000
  profile: pcm-fm
  bit_rate: 200000
  randomiser: rnrz-l
  sync_word: FE6B2840
  frame_bits: 256
- name: link-2
  frequency: 2250250000
  profile: cpm-ofdm-r23
  sample_rate: 250002
