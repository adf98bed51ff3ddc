id: aerocpm_receiver
label: AeroCPM Receiver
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
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  options: ['1', '2']
  hide: part
- id: threads
  label: Threads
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
- id: output
  label: Output
  dtype: enum
  default: '''bytes'''
  options: ['''bytes''', '''bits''', '''soft''', '''dqe''']
  option_labels: [Bytes, 'Bits, one to a byte', Soft bits, DQE]
  hide: ${ 'none' if str(profile)[1:-1] in ('artm-cpm', 'gmsk', 'msk', 'pcm-fm', 'soqpsk-ldpc-1024-r12', 'soqpsk-ldpc-1024-r23', 'soqpsk-ldpc-1024-r45', 'soqpsk-ldpc-4096-r12', 'soqpsk-ldpc-4096-r23', 'soqpsk-ldpc-4096-r45', 'soqpsk-tg') or str(profile) == 'file' else 'all' }
  option_attributes:
    type: [byte, byte, float, byte]

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${antennas}

outputs:
- domain: stream
  dtype: ${output.type}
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
- domain: message
  id: reports
  optional: true
- domain: message
  id: time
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
        aerocpm.profile(${profile_file if str(profile) == 'file' else profile}, sample_rate=${sample_rate}, ${ 'bit_rate=' + str(bit_rate) + ', ' if str(profile)[1:-1] in ('artm-cpm', 'gmsk', 'msk', 'pcm-fm', 'soqpsk-ldpc-1024-r12', 'soqpsk-ldpc-1024-r23', 'soqpsk-ldpc-1024-r45', 'soqpsk-ldpc-4096-r12', 'soqpsk-ldpc-4096-r23', 'soqpsk-ldpc-4096-r45', 'soqpsk-tg') else '' }**${settings}),
        antennas=${antennas},
        threads=${threads},
        live=${live},
        length_tag=${length_tag},
        output=${output},
    )

documentation: |
  IQ samples to bytes and PDUs. It finds the signal, its offsets, the channel and the code
  rate itself, among the built-in profiles that share their pilots with the chosen one.

  The output has the bytes of every good frame, and the pdus port every whole packet, with
  SNR, offset, iterations and losses as metadata. With a live source it drops data
  rather than fall behind.

  For displays, the symbols and channel ports give the equalised samples and the gain in
  dB ten times a second.

  For the CPM-OFDM profiles, the reports port recommends one, to an AeroCPM Rate Control.

  An unframed waveform gives bytes, bits, soft bits or DQE, and no PDUs, symbols or reports;
  a wire from those ports is an error. Follow it with a PCM Frame Synchroniser, a Chapter 10
  Sink or a deframer. Its time port, which a framed profile lacks, goes to a Chapter 10 Sink.

  It removes interference first. Among other transmitters, give an unframed waveform the
  setting {"search": "centre"}, so that it takes the one at the centre. For FM-demodulated
  audio, set {"input": "fm-audio"} and feed it through a Float To Complex.

  Other settings are keys of the profile, such as {"h": 1.0, "bt": 0.3} or {"randomiser":
  "rnrz-l"}.

file_format: 1
