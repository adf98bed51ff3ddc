id: aerocpm_receiver
label: AeroCPM Receiver
category: '[AeroCPM]'
flags: [show_id, python]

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
  option_attributes:
    kind: [unframed, spread, framed, framed, spread, spread, spread, spread, spread, spread, spread,
      spread, unframed, unframed, framed, framed, framed, framed, framed, framed, framed, framed,
      framed, unframed, framed, framed, framed, framed, framed, framed, framed, framed, framed,
      framed, framed, spread, unframed, unframed, unframed, unframed, unframed, unframed, unframed,
      file]
- id: profile_file
  label: Profile file
  dtype: file_open
  default: ''
  hide: ${ 'none' if profile.kind == 'file' else 'all' }
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: bit_rate
  label: Bit rate
  dtype: real
  default: 1e6
  hide: ${ 'none' if profile.kind == 'unframed' else 'all' }
- id: randomiser
  label: Randomiser
  dtype: enum
  default: profile
  options: [profile, none, rnrz-l, ccsds]
  option_labels: [As the profile, None, RNRZ-L, CCSDS (with LDPC)]
  hide: ${ ('part' if randomiser == 'profile' else 'none') if profile.kind in ('unframed', 'file') else 'all' }
- id: line_code
  label: Line code
  dtype: enum
  default: profile
  options: [profile, nrz-l, nrz-m, nrz-s, biphase-l, biphase-m, biphase-s]
  option_labels: [As the profile, NRZ-L, NRZ-M, NRZ-S, Bi-phase-L, Bi-phase-M, Bi-phase-S]
  hide: ${ ('part' if line_code == 'profile' else 'none') if profile.kind in ('unframed', 'file') else 'all' }
- id: polarity
  label: Polarity
  dtype: enum
  default: profile
  options: [profile, normal, inverted]
  option_labels: [As the profile, Ones raise the frequency, Ones lower the frequency]
  hide: ${ ('part' if polarity == 'profile' else 'none') if profile.kind in ('unframed', 'file') else 'all' }
- id: users
  label: Users
  dtype: int
  default: '1'
  hide: ${ ('part' if users == 1 else 'none') if profile.kind in ('spread', 'file') else 'all' }
- id: user
  label: User
  dtype: int
  default: '0'
  hide: ${ 'none' if profile.kind in ('spread', 'file') and users != 1 else 'all' }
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
  hide: ${ 'none' if profile.kind in ('unframed', 'file') else 'all' }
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
- ${ profile.kind != 'file' or len(profile_file) > 0 }
- ${ randomiser == 'profile' or 'randomiser' not in settings }
- ${ line_code == 'profile' or 'line_code' not in settings }
- ${ polarity == 'profile' or 'polarity' not in settings }
- ${ 1 <= users <= 16 }
- ${ users == 1 or 0 <= user < users }
- ${ users == 1 or not {'users', 'user'} & set(settings) }
- ${ 1 <= antennas <= 8 }
- ${ 1 <= threads <= 64 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.receiver(
        aerocpm.profile(
            ${profile_file if profile.kind == 'file' else profile},
            sample_rate=${sample_rate},
    % if profile.kind == 'unframed':
            bit_rate=${bit_rate},
    % endif
    % if profile.kind in ('unframed', 'file') and randomiser != 'profile':
            randomiser='${randomiser}',
    % endif
    % if profile.kind in ('unframed', 'file') and line_code != 'profile':
            line_code='${line_code}',
    % endif
    % if profile.kind in ('unframed', 'file') and polarity != 'profile':
            polarity='${polarity}',
    % endif
    % if profile.kind in ('spread', 'file') and users != '1':
            users=${users},
            user=${user},
    % endif
            **${settings},
        ),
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
