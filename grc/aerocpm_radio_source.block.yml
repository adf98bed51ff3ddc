id: aerocpm_radio_source
label: AeroCPM Radio Source
category: '[AeroCPM]'
flags: [python, throttle]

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
- id: radio
  label: Radio
  dtype: string
  default: 'hackrf:'
- id: frequency_hz
  label: Frequency (Hz)
  dtype: real
  default: '0'
- id: gain_db
  label: Gain (dB)
  dtype: real
  default: '0'
- id: antenna
  label: Antenna
  dtype: string
  default: ''
  hide: part
- id: clock_source
  label: Clock source
  dtype: string
  default: ''
  hide: part
- id: lo_offset_hz
  label: LO offset (Hz)
  dtype: real
  default: '0'
  hide: part
- id: channels
  label: Channels
  dtype: int
  default: '1'
  options: ['1', '2']
  hide: part

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${channels}

asserts:
- ${ 1e3 <= sample_rate <= 140e6 }
- ${ str(profile) != 'file' or len(profile_file) > 0 }
- ${ radio.lower().startswith(('uhd:', 'soapy:', 'hackrf:')) }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.radio_source(
        ${radio},
        ${frequency_hz},
        aerocpm.profile(${profile_file if str(profile) == 'file' else profile}, sample_rate=${sample_rate}, ${ 'bit_rate=' + str(bit_rate) + ', ' if str(profile)[1:-1] in ('artm-cpm', 'gmsk', 'msk', 'pcm-fm', 'soqpsk-ldpc-1024-r12', 'soqpsk-ldpc-1024-r23', 'soqpsk-ldpc-1024-r45', 'soqpsk-ldpc-4096-r12', 'soqpsk-ldpc-4096-r23', 'soqpsk-ldpc-4096-r45', 'soqpsk-tg') else '' }**${settings}),
        gain_db=${gain_db},
        antenna=${antenna},
        clock_source=${clock_source},
        lo_offset_hz=${lo_offset_hz},
        channels=${channels},
    )
  callbacks:
  - set_frequency(${frequency_hz})
  - set_gain(${gain_db})

documentation: |
  A radio's samples, for an AeroCPM Receiver with the same profile and sample rate. It sets the
  analogue filter to cover the signal, and removes any LO offset.

  The radio is uhd:ARGS, soapy:ARGS or hackrf:ARGS. A frequency, gain, antenna or sample rate
  that its driver does not offer is refused, with the range. The frequency has no default.
  With an external clock source it waits for the lock.

file_format: 1
