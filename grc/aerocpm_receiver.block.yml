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
- id: offset_hz
  label: Offset (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if offset_hz is None else 'none' }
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
- id: sync_word
  label: Sync word (hex)
  dtype: string
  default: ''
  hide: ${ ('none' if sync_word else 'part') if profile.kind in ('unframed', 'file') else 'all' }
- id: frame_bits
  label: Bits a frame
  dtype: int
  default: '2048'
  hide: ${ 'none' if sync_word and profile.kind in ('unframed', 'file') else 'all' }
- id: max_errors
  label: Tolerated errors
  dtype: int
  default: '0'
  hide: ${ 'part' if sync_word and profile.kind in ('unframed', 'file') else 'all' }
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
- id: sample_format
  label: Input type
  dtype: enum
  default: cf32
  options: [cf32, cs16]
  option_labels: [Complex float32, Complex int16]
  option_attributes:
    type: [complex, sc16]
  hide: part

inputs:
- domain: stream
  dtype: ${sample_format.type}
  multiplicity: ${antennas}

outputs:
- domain: stream
  dtype: ${ output.type if profile.kind in ('unframed', 'file') else 'byte' }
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
- ${ offset_hz is None or abs(offset_hz) <= sample_rate / 2 }
- ${ 8 <= frame_bits <= 2**20 }
- ${ 0 <= max_errors <= 32 }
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
        sample_format='${sample_format}',
    % if profile.kind in ('unframed', 'file'):
        output=${output},
    % endif
    % if offset_hz not in ('', 'None'):
        offset_hz=${offset_hz},
    % endif
    % if profile.kind in ('unframed', 'file') and sync_word():
        sync_word=${sync_word},
        frame_bits=${frame_bits},
        max_errors=${max_errors},
    % endif
    )

documentation: >
  IQ samples to bytes and PDUs. It removes interference, and finds the signal, its offsets and its
  channel itself. A Link Status block shows how it is doing.


  With a framed profile, the output has the bytes of every good frame, and the pdus port every whole
  packet, with SNR, offset, iterations and losses as metadata. For the CPM-OFDM profiles, the
  reports port recommends one to an AeroCPM Rate Control.


  With an unframed profile, the output has bare bits, and the time port goes to a Chapter 10 Sink. A
  wire from a port that the profile lacks is an error.


  The symbols port is for a QT GUI Constellation Sink of the type Complex Message. It has equalised
  samples, or for an unframed profile pairs of soft decisions, which keep clear of both axes on a
  good link. The channel port is for a Channel Response block.


  Profile: the sender's waveform; aerocpm scan names an unknown one. A framed profile also decodes
  the built-in ones that share its pilots, so any cpm-ofdm rate reads the others.


  Profile file: your own profile, in YAML. For an unframed one, it also gives the bit rate.


  Sample rate: that of the input. A framed link needs its sender's, and an unframed one 2 to 1000
  samples a bit.


  Bit rate: the sender's, of the data, before any code or line code. It follows an error of up to
  2%.


  Offset: the signal's distance from the centre of the input. The receiver cuts it out and rejects
  its neighbours, so give 0 for a centred signal among others. With None, a framed link must be
  centred, and an unframed receiver takes the strongest signal that fits, anywhere.


  Randomiser: the sender's. If it locks but the bits are noise, try RNRZ-L. The LDPC profiles use
  CCSDS, and the others none.


  Line code: the sender's, which is nearly always NRZ-L.


  Polarity: change it if the bits come inverted. In SOQPSK-TG ones lower the frequency, and in the
  other profiles they raise it.


  Sync word: the pattern that starts each PCM frame: 8 to 128 bits, in hexadecimal, or in binary
  after 0b. FE6B2840 is IRIG 106's word of 32 bits, and EB90 that of 16. With one, the pdus port has
  each whole frame, in either polarity, and the status counts the lost ones. Leave it empty if there
  are no frames.


  Bits a frame: the length of a minor frame, with its sync word.


  Tolerated errors: the wrong bits that a sync word may have, up to a quarter of it. Take 2 for a
  word of 32 bits and 0 for one of 16. More keep weak frames, and risk false ones.


  Users, User: for CPM-OFDMA, how many share the band, and the one to decode, from 0 at the lowest
  frequency. Feed the whole band to a receiver for each.


  Other settings: a dict of further profile keys, such as {"h": 1.0, "bt": 0.3}. A key may be here
  or in its own field, but not in both. For FM-demodulated audio, set {"input": "fm-audio"} and feed
  it through a Float To Complex.


  Antennas: 2 or more are combined. They must share their oscillator and clock, as one radio's
  channels do.


  Input type: Complex int16 takes a radio's samples as they come, with no conversion on the way.
  Choose the same in the source.


  Threads: 1, unless the receiver cannot keep up. More than there are free cores gain nothing.


  Live source: Yes behind a radio, so that it drops data rather than fall behind. No for a file,
  which can wait.


  Length tag: empty for plain bytes, or a key such as packet_len to mark a framed link's packets in
  them.


  Output: bytes for a file; bits for a PCM Frame Synchroniser or a Chapter 10 Sink; soft bits for
  your own decoder; DQE for a Best-Source Selector.

file_format: 1
