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
- id: line_code
  label: Line code
  dtype: enum
  default: profile
  options: [profile, nrz-l, nrz-m, nrz-s, biphase-l, biphase-m, biphase-s]
  option_labels: [As the profile, NRZ-L, NRZ-M, NRZ-S, Bi-phase-L, Bi-phase-M, Bi-phase-S]
  hide: ${ ('part' if line_code == 'profile' else 'none') if profile.kind in ('unframed', 'file') else 'all' }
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
- id: channels
  label: Channels
  dtype: int
  default: '1'
  options: ['1', '2']
  hide: part
- id: sample_format
  label: Output type
  dtype: enum
  default: cf32
  options: [cf32, cs16]
  option_labels: [Complex float32, Complex int16]
  option_attributes:
    type: [complex, sc16]
  hide: part

outputs:
- domain: stream
  dtype: ${sample_format.type}
  multiplicity: ${channels}

asserts:
- ${ 1e3 <= sample_rate <= 140e6 }
- ${ profile.kind != 'file' or len(profile_file) > 0 }
- ${ line_code == 'profile' or 'line_code' not in settings }
- ${ 1 <= users <= 16 }
- ${ users == 1 or 0 <= user < users }
- ${ users == 1 or not {'users', 'user'} & set(settings) }
- ${ radio.lower().startswith(('uhd:', 'soapy:', 'hackrf:')) }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.radio_source(
        ${radio},
        ${frequency_hz},
        aerocpm.profile(
            ${profile_file if profile.kind == 'file' else profile},
            sample_rate=${sample_rate},
    % if profile.kind == 'unframed':
            bit_rate=${bit_rate},
    % endif
    % if profile.kind in ('unframed', 'file') and line_code != 'profile':
            line_code='${line_code}',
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
        channels=${channels},
        sample_format='${sample_format}',
    )
  callbacks:
  - set_frequency(${frequency_hz})
  - set_gain(${gain_db})

documentation: >
  A radio's samples, for an AeroCPM Receiver. It sets the analogue filter to cover the signal, and
  removes any LO offset.


  Profile, Profile file, Bit rate, Line code, Users, User, Other settings: give the same as to the
  receiver. They say how wide the signal is. The output is the whole band, so receivers of the other
  users can share it.


  Sample rate: one that the radio offers, and the receiver's. A framed link needs its sender's, and
  an unframed one about 4 samples a bit.


  Radio: uhd:ARGS for a USRP, hackrf:ARGS, or soapy:ARGS, such as soapy:driver=rtlsdr. A frequency,
  gain, antenna or sample rate that its driver does not offer is refused, with the range.


  Frequency: the signal's centre. It has no default, and may follow a slider.


  Gain: raise it until the noise floor rises with it, but keep the strongest signal from clipping.
  It may follow a slider.


  Antenna: the port as the driver names it, such as RX2 or TX/RX. Empty takes the driver's.


  Clock source: empty for the radio's own, or external for a 10 MHz reference, whose lock it waits
  for.


  LO offset: 0, or half the sample rate to move the oscillator's leakage out of the band. A radio
  other than a USRP then samples faster.


  Output type: Complex int16 for an AeroCPM Receiver or Station of that input type, and float32 for
  other blocks.


  Channels: 2 for a radio with two receivers, which then feed the two antennas of one AeroCPM
  Receiver.

file_format: 1
