id: aerocpm_radio_sink
label: AeroCPM Radio Sink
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

asserts:
- ${ 1e3 <= sample_rate <= 140e6 }
- ${ profile.kind != 'file' or len(profile_file) > 0 }
- ${ randomiser == 'profile' or 'randomiser' not in settings }
- ${ line_code == 'profile' or 'line_code' not in settings }
- ${ polarity == 'profile' or 'polarity' not in settings }
- ${ 1 <= users <= 16 }
- ${ users == 1 or 0 <= user < users }
- ${ users == 1 or not {'users', 'user'} & set(settings) }
- ${ radio.lower().startswith(('uhd:', 'soapy:', 'hackrf:')) }
- ${ 0 <= interleave_s <= 10 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.radio_sink(
        ${radio},
        ${frequency_hz},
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
        gain_db=${gain_db},
        antenna=${antenna},
        clock_source=${clock_source},
        lo_offset_hz=${lo_offset_hz},
        amplitude=${amplitude},
        length_tag=${length_tag},
        pack=${pack},
        continuous=${continuous},
    )
  callbacks:
  - set_frequency(${frequency_hz})
  - set_gain(${gain_db})

documentation: >
  Bytes or PDUs to the air: an AeroCPM Transmitter and a radio. It pads the bursts as the driver
  needs, ends a burst before a slow input can starve it, and counts underruns. Its profile port is
  as in that block.


  Profile: the waveform. For other makers' equipment take pcm-fm, soqpsk-tg, artm-cpm or a
  soqpsk-ldpc mode, which are unframed: they carry bare bits. The cpm-ofdm, sc-cpm and other framed
  profiles carry packets with a CRC. Of those, cpm-ofdm-r23 suits strong echoes, and sc-cpm-0.6 has
  the longest range.


  Profile file: your own profile, in YAML. For an unframed one, it also gives the bit rate.


  Sample rate: one that the radio offers. A framed link's bit rate and width grow with it, and its
  receiver needs the same. An unframed one takes 2 to 1000 samples a bit, and 4 is usual.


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


  Radio: uhd:ARGS for a USRP, hackrf:ARGS, or soapy:ARGS, such as soapy:driver=rtlsdr. A frequency,
  gain, antenna or sample rate that its driver does not offer is refused, with the range.


  Frequency: the signal's centre. It has no default, and may follow a slider.


  Gain: start at 0, and raise it only as far as the link needs. Too much distorts the signal and
  widens it. It may follow a slider.


  Antenna: the port as the driver names it, such as RX2 or TX/RX. Empty takes the driver's.


  Clock source: empty for the radio's own, or external for a 10 MHz reference, whose lock it waits
  for.


  LO offset: 0, or half the sample rate to move the oscillator's leakage out of the band. A radio
  other than a USRP then samples faster.


  Amplitude: the output's rms. The default keeps the peaks below one, where a radio clips.


  Length tag: empty for a plain stream, or the key of a tagged stream, such as packet_len, whose
  packets are each a burst.


  Interleave: spreads each codeword over this time, and delays the data by as much. Take 1.5 to 5
  blade periods against a rotor, 5 times the length of a blackout, or 0 for none.


  Pack packets: on for many small packets, which then share frames and bursts.


  Continuous carrier: on to send fill while there is no data, so that the amplifier stays keyed and
  the receiver locked. Like the last two, it needs a framed profile, and the receiver learns it from
  the air.

file_format: 1
