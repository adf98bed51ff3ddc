id: aerocpm_receiver
label: AeroCPM Receiver
category: '[AeroCPM]'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: enum
  default: '''cpm-ofdm-r23'''
  options: ['''bpsk-turbo''', '''ce-ofdm''', '''ce-scfdma''', '''cpm-ofdm-deep''', '''cpm-ofdm-r12''', '''cpm-ofdm-r23''', '''cpm-ofdm-r78''', '''cpm-ofdm-r89''', '''cpm-ofdm-uncoded''', '''ofdm-cpm-multih''',
    '''ofdm-cpm''', '''ofdm''', '''p-cpm-rc-1.0''', '''p-cpm-rc-1.5''', '''p-cpm-rc-2.0''', '''p-cpm-rec-1.0''', '''p-cpm-rec-1.5''', '''p-cpm-rec-2.0''', '''sc-cpm-rc-1.0''', '''sc-cpm-rc-1.5''', '''sc-cpm-rc-2.0''',
    '''sc-cpm-rec-1.0-deep''', '''sc-cpm-rec-1.0''', '''sc-cpm-rec-1.5''', '''sc-cpm-rec-2.0''', '''scfdma''', file]
  option_labels: [bpsk-turbo, ce-ofdm, ce-scfdma, cpm-ofdm-deep, cpm-ofdm-r12, cpm-ofdm-r23, cpm-ofdm-r78, cpm-ofdm-r89, cpm-ofdm-uncoded, ofdm-cpm-multih, ofdm-cpm, ofdm, p-cpm-rc-1.0, p-cpm-rc-1.5, p-cpm-rc-2.0,
    p-cpm-rec-1.0, p-cpm-rec-1.5, p-cpm-rec-2.0, sc-cpm-rc-1.0, sc-cpm-rc-1.5, sc-cpm-rc-2.0, sc-cpm-rec-1.0-deep, sc-cpm-rec-1.0, sc-cpm-rec-1.5, sc-cpm-rec-2.0, scfdma, From a file]
- id: profile_file
  label: Profile file
  dtype: file_open
  default: ''
  hide: ${ 'none' if str(profile) == 'file' else 'all' }
- id: sample_rate
  label: Sample rate
  dtype: real
  default: 12.5e6
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  options: ['1', '2']
  hide: part
- id: threads
  label: Decoder threads
  dtype: int
  default: '1'
  hide: part
- id: live
  label: Live source
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${antennas}

outputs:
- domain: stream
  dtype: byte
  optional: true
- domain: message
  id: pdus
  optional: true
- domain: message
  id: symbols
  optional: true
- domain: message
  id: channel
  optional: true

asserts:
- ${ 1e3 <= sample_rate <= 140e6 }
- ${ str(profile) != 'file' or len(profile_file) > 0 }
- ${ 1 <= antennas <= 8 }
- ${ 1 <= threads <= 64 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.receiver(
        aerocpm.profile(${profile_file if str(profile) == 'file' else profile}, sample_rate=${sample_rate}),
        antennas=${antennas},
        threads=${threads},
        live=${live},
        length_tag=${length_tag},
    )

documentation: |
  IQ samples to bytes and PDUs. It finds the signal, its offsets, the channel and the code
  rate itself, among the built-in profiles that share their pilots with the chosen one.

  The output has the bytes of every good frame, and the pdus port every whole packet, with
  SNR, offset, iterations and losses as metadata. With a live source it gives frames up
  rather than fall behind.

  For displays, the symbols and channel ports give the equalised samples and the gain in
  dB ten times a second.

file_format: 1
