format: 1
links:
  - name: chase
    frequency: 2249.75M
    profile: pcm-fm
    tmats: chase.tmt
  - name: drone
    offset: 250k
    profile: cpm-ofdm-r23
    sample_rate: 250k
