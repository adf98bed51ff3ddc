id: aerocpm_conditioner
label: Interference Conditioner
category: '[AeroCPM]'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: enum
  default: '''cpm-ofdm-r23'''
  options: ["'artm-cpm'", "'bpsk-turbo'", "'ce-ofdm'", "'ce-scfdma'", "'cpm-ofdm-1.1'",
    "'cpm-ofdm-1.5'", "'cpm-ofdm-deep'", "'cpm-ofdm-r12'", "'cpm-ofdm-r23'", "'cpm-ofdm-r78'",
    "'cpm-ofdm-r89'", "'cpm-ofdm-uncoded'", "'gmsk'", "'msk'", "'ofdm'", "'ofdm-cpm'",
    "'ofdm-cpm-multih'", "'p-cpm-rc-1.0'", "'p-cpm-rc-1.5'", "'p-cpm-rc-2.0'", "'p-cpm-rec-1.0'",
    "'p-cpm-rec-1.5'", "'p-cpm-rec-2.0'", "'pcm-fm'", "'sc-cpm-0.6'", "'sc-cpm-0.85'",
    "'sc-cpm-1.1'", "'sc-cpm-1.5'", "'sc-cpm-rc-1.0'", "'sc-cpm-rc-1.5'", "'sc-cpm-rc-2.0'",
    "'sc-cpm-rec-1.0'", "'sc-cpm-rec-1.0-deep'", "'sc-cpm-rec-1.5'", "'sc-cpm-rec-2.0'", "'scfdma'",
    "'soqpsk-ldpc-1024-r12'", "'soqpsk-ldpc-1024-r23'", "'soqpsk-ldpc-1024-r45'",
    "'soqpsk-ldpc-4096-r12'", "'soqpsk-ldpc-4096-r23'", "'soqpsk-ldpc-4096-r45'", "'soqpsk-tg'",
    file]
  option_labels: [artm-cpm, bpsk-turbo, ce-ofdm, ce-scfdma, cpm-ofdm-1.1, cpm-ofdm-1.5,
    cpm-ofdm-deep, cpm-ofdm-r12, cpm-ofdm-r23, cpm-ofdm-r78, cpm-ofdm-r89, cpm-ofdm-uncoded, gmsk,
    msk, ofdm, ofdm-cpm, ofdm-cpm-multih, p-cpm-rc-1.0, p-cpm-rc-1.5, p-cpm-rc-2.0, p-cpm-rec-1.0,
    p-cpm-rec-1.5, p-cpm-rec-2.0, pcm-fm, sc-cpm-0.6, sc-cpm-0.85, sc-cpm-1.1, sc-cpm-1.5,
    sc-cpm-rc-1.0, sc-cpm-rc-1.5, sc-cpm-rc-2.0, sc-cpm-rec-1.0, sc-cpm-rec-1.0-deep,
    sc-cpm-rec-1.5, sc-cpm-rec-2.0, scfdma, soqpsk-ldpc-1024-r12, soqpsk-ldpc-1024-r23,
    soqpsk-ldpc-1024-r45, soqpsk-ldpc-4096-r12, soqpsk-ldpc-4096-r23, soqpsk-ldpc-4096-r45,
    soqpsk-tg, From a file]
- id: profile_file
  label: Profile file
  dtype: file_open
  default: ''
  hide: ${ 'none' if str(profile) == 'file' else 'all' }
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: bit_rate
  label: Bit rate
  dtype: real
  default: 1e6
  hide: ${ 'none' if str(profile)[1:-1] in ('artm-cpm', 'gmsk', 'msk', 'pcm-fm', 'soqpsk-ldpc-1024-r12', 'soqpsk-ldpc-1024-r23', 'soqpsk-ldpc-1024-r45', 'soqpsk-ldpc-4096-r12', 'soqpsk-ldpc-4096-r23', 'soqpsk-ldpc-4096-r45', 'soqpsk-tg') else 'all' }
- id: settings
  label: Other settings
  dtype: raw
  default: '{}'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ 1e3 <= sample_rate <= 140e6 }
- ${ str(profile) != 'file' or len(profile_file) > 0 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.conditioner(
        aerocpm.profile(${profile_file if str(profile) == 'file' else profile}, sample_rate=${sample_rate}, ${ 'bit_rate=' + str(bit_rate) + ', ' if str(profile)[1:-1] in ('artm-cpm', 'gmsk', 'msk', 'pcm-fm', 'soqpsk-ldpc-1024-r12', 'soqpsk-ldpc-1024-r23', 'soqpsk-ldpc-1024-r45', 'soqpsk-ldpc-4096-r12', 'soqpsk-ldpc-4096-r23', 'soqpsk-ldpc-4096-r45', 'soqpsk-tg') else '' }**${settings}),
    )

documentation: |
  Blanks pulses, excises tones and narrowband interferers, and rejects neighbours. The
  profile says which signal to protect. A clean signal passes unchanged.

  The AeroCPM Receiver has one inside. This block is for other demodulators, displays and
  recordings. Each blanked span gets the tag "blanked", with its length.

  An unframed waveform may lie anywhere in the band, so it has neighbours only with the
  setting {"search": "centre"}.

file_format: 1
