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
- ${ profile.kind != 'file' or len(profile_file) > 0 }
- ${ line_code == 'profile' or 'line_code' not in settings }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.conditioner(
        aerocpm.profile(
            ${profile_file if profile.kind == 'file' else profile},
            sample_rate=${sample_rate},
    % if profile.kind == 'unframed':
            bit_rate=${bit_rate},
    % endif
    % if profile.kind in ('unframed', 'file') and line_code != 'profile':
            line_code='${line_code}',
    % endif
            **${settings},
        ),
    )

documentation: >
  Blanks pulses, excises tones and narrowband interferers, and rejects neighbours. A clean signal
  passes unchanged. Each blanked span gets the tag "blanked", with its length.


  The AeroCPM Receiver has one inside. This block is for other demodulators, displays and
  recordings.


  Profile, Profile file, Bit rate, Line code: those of the signal to protect. They give its width
  and its spectrum.


  Sample rate: that of the input.


  Other settings: a dict of further profile keys. An unframed waveform may lie anywhere in the band,
  so it has neighbours only with {"search": "centre"}.

file_format: 1
