id: aerocpm_transmitter
label: AeroCPM Transmitter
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
- id: amplitude
  label: Amplitude (rms)
  dtype: real
  default: '0.4'
  hide: part
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: part
- id: idle_s
  label: End burst when idle (s)
  dtype: real
  default: '0'
  hide: part
- id: lead_in
  label: Lead-in (samples)
  dtype: int
  default: '0'
  hide: part
- id: tail
  label: Tail (samples)
  dtype: int
  default: '0'
  hide: part
- id: real_time
  label: Feeds a radio
  dtype: enum
  default: None
  options: [None, 'True', 'False']
  option_labels: [If padded or idling, 'Yes', 'No']
  hide: part
- id: interleave_s
  label: Interleave (s)
  dtype: real
  default: '0'
  hide: ${ 'all' if profile.kind == 'unframed' else 'none' }
- id: pack
  label: Pack packets
  dtype: bool
  default: 'False'
  hide: part
- id: continuous
  label: Continuous carrier
  dtype: bool
  default: 'False'
  hide: part

inputs:
- domain: stream
  dtype: byte
  optional: true
- domain: message
  id: pdus
  optional: true
- domain: message
  id: profile
  optional: true

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ 1e3 <= sample_rate <= 140e6 }
- ${ profile.kind != 'file' or len(profile_file) > 0 }
- ${ randomiser == 'profile' or 'randomiser' not in settings }
- ${ line_code == 'profile' or 'line_code' not in settings }
- ${ polarity == 'profile' or 'polarity' not in settings }
- ${ 1 <= users <= 16 }
- ${ users == 1 or 0 <= user < users }
- ${ users == 1 or not {'users', 'user'} & set(settings) }
- ${ 1e-6 <= amplitude <= 1e6 }
- ${ 0 <= idle_s <= 3600 }
- ${ 0 <= lead_in <= 2**26 and 0 <= tail <= 2**26 }
- ${ 0 <= interleave_s <= 10 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.transmitter(
        aerocpm.profile(
            ${profile_file if profile.kind == 'file' else profile},
            sample_rate=${sample_rate},
    % if profile.kind == 'unframed':
            bit_rate=${bit_rate},
    % elif interleave_s != '0':
            interleave_s=${interleave_s},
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
        amplitude=${amplitude},
        length_tag=${length_tag},
        idle_s=${idle_s},
        lead_in=${lead_in},
        tail=${tail},
        real_time=${real_time},
        pack=${pack},
        continuous=${continuous},
    )

documentation: >
  Bytes or PDUs to IQ samples. A byte stream is one burst. Each PDU is a burst of its own, of up to
  1 MiB. Bursts carry tx_sob and tx_eob, and packet_len if their length is known.


  A built-in profile's name on the profile port changes the coding from the next segment on, with no
  data lost. It must share its pilots with the first. An AeroCPM Rate Control sends such names.


  Profile: the waveform. For other makers' equipment take pcm-fm, soqpsk-tg, artm-cpm or a
  soqpsk-ldpc mode, which are unframed: they carry bare bits. The cpm-ofdm, sc-cpm and other framed
  profiles carry packets with a CRC. Of those, cpm-ofdm-r23 suits strong echoes, and sc-cpm-0.6 has
  the longest range.


  Profile file: your own profile, in YAML. For an unframed one, it also gives the bit rate.


  Sample rate: that of the output. A framed link's bit rate and width grow with it, and its receiver
  needs the same. An unframed one takes 2 to 1000 samples a bit, and 4 is usual.


  Bit rate: that of the data, before any code or line code.


  Randomiser: RNRZ-L is the standard's, and keeps the spectrum smooth when the data has long runs.
  The LDPC profiles use CCSDS, and the others none.


  Line code: NRZ-L unless the receiving equipment expects another. Bi-phase doubles the width, and
  needs 4 samples a bit.


  Polarity: change it if the far end gets inverted bits. In SOQPSK-TG ones lower the frequency, and
  in the other profiles they raise it.


  Users, User: for CPM-OFDMA, 2 to 16 aircraft share the band. Give all the same sample rate and
  number of users, and each its own user, from 0 at the lowest frequency. They need no common clock,
  and each may choose its own code rate.


  Other settings: a dict of further profile keys, such as {"h": 1.0, "bt": 0.3}. A key may be here
  or in its own field, but not in both.


  Amplitude: the output's rms. The default keeps the peaks below one, where a radio clips.


  Length tag: empty for a plain stream, or the key of a tagged stream, such as packet_len, whose
  packets are each a burst.


  End burst when idle: 0 for a file, whose burst ends with it. For a live stream, about 0.01 sends
  the last bytes when the input pauses.


  Lead-in, Tail: zeros round the bursts, for a radio that loses its first samples or holds back its
  last. Leave them 0 for a file.


  Feeds a radio: if so, a stream's burst ends before a slow input can starve it. The AeroCPM Radio
  Sink sets this and the padding to suit its driver.


  Interleave: spreads each codeword over this time, and delays the data by as much. Take 1.5 to 5
  blade periods against a rotor, 5 times the length of a blackout, or 0 for none.


  Pack packets: on for many small packets, which then share frames and bursts.


  Continuous carrier: on to send fill while there is no data, so that the amplifier stays keyed and
  the receiver locked. Like the last two, it needs a framed profile, and the receiver learns it from
  the air.

file_format: 1
