id: aerocpm_haas_channel
label: Haas Channel
category: '[AeroCPM]'
flags: [python]

parameters:
- id: model
  label: Model
  dtype: enum
  default: '''arrival'''
  options: ['''awgn''', '''arrival''', '''en-route''', '''taxi''', '''parking''', '''parking-fading''', '''three-ray''', '''two-ray''', '''two-antenna''', '''rayleigh''', '''flight-line''']
  option_labels: [AWGN, Arrival, En-route, Taxi, Parking, 'Parking, fading power', Three-ray, Two-ray, Two transmit antennas, Flat Rayleigh, Flight line]
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: 2.25e9
- id: signal_power
  label: Input power
  dtype: real
  default: '0'
  hide: part
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '10'
- id: cfo_hz
  label: Carrier offset (Hz)
  dtype: real
  default: '0'
- id: clock_ppm
  label: Clock offset (ppm)
  dtype: real
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: bounce_gain
  label: Bounce's gain
  dtype: real
  default: '0'
  hide: ${ 'none' if 'three-ray' in str(model) else 'all' }
- id: bounce_s
  label: Bounce's delay (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if 'three-ray' in str(model) else 'all' }
- id: notch_hz
  label: Notch (Hz)
  dtype: real
  default: float('inf')
  hide: ${ 'none' if 'three-ray' in str(model) else 'all' }
- id: notch_speed_hz
  label: Notches a second
  dtype: real
  default: '0'
  hide: ${ 'none' if 'three-ray' in str(model) else 'all' }
- id: backoff_db
  label: Amplifier back-off (dB)
  category: Impairments
  dtype: real
  default: float('inf')
  hide: part
- id: rapp_smoothness
  label: Amplifier smoothness
  category: Impairments
  dtype: real
  default: '3'
  hide: part
- id: linewidth_hz
  label: Phase noise linewidth (Hz)
  category: Impairments
  dtype: real
  default: '0'
  hide: part
- id: iq_gain_db
  label: IQ gain error (dB)
  category: Impairments
  dtype: real
  default: '0'
  hide: part
- id: iq_phase_deg
  label: IQ phase error (degrees)
  category: Impairments
  dtype: real
  default: '0'
  hide: part
- id: dc_db
  label: DC (dB)
  category: Impairments
  dtype: real
  default: -float('inf')
  hide: part
- id: adc_bits
  label: ADC bits
  category: Impairments
  dtype: int
  default: '0'
  hide: part
- id: interferers
  label: Interferers
  category: Interference
  dtype: raw
  default: '[]'
  hide: part
- id: dip_db
  label: Dip depth (dB)
  category: Interference
  dtype: real
  default: '0'
  hide: part
- id: dip_hz
  label: Dips a second
  category: Interference
  dtype: real
  default: '25'
  hide: part
- id: dip_share
  label: Dips' share of the time
  category: Interference
  dtype: real
  default: '0.15'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ 1e3 <= sample_rate <= 1e9 }
- ${ 0 <= carrier_hz <= 1e11 }
- ${ signal_power >= 0 }
- ${ abs(cfo_hz) <= sample_rate / 2 }
- ${ abs(clock_ppm) <= 1000 }
- ${ seed >= 0 }
- ${ 0.5 <= rapp_smoothness <= 100 }
- ${ adc_bits == 0 or 2 <= adc_bits <= 16 }
- ${ 0 <= dip_db <= 200 }
- ${ 0 <= dip_share <= 1 }
- ${ isinstance(interferers, (list, tuple)) }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.haas_channel(
        aerocpm.channel_spec(
            model=${model},
            sample_rate=${sample_rate},
            carrier_hz=${carrier_hz},
            signal_power=${signal_power},
            snr_db=${snr_db},
            cfo_hz=${cfo_hz},
            clock_ppm=${clock_ppm},
            seed=${seed},
            ${ f'bounce_gain={bounce_gain}, bounce_s={bounce_s}, notch_hz={notch_hz}, notch_speed_hz={notch_speed_hz},' if 'three-ray' in str(model) else '' }
            backoff_db=${backoff_db},
            rapp_smoothness=${rapp_smoothness},
            linewidth_hz=${linewidth_hz},
            iq_gain_db=${iq_gain_db},
            iq_phase_deg=${iq_phase_deg},
            dc_db=${dc_db},
            adc_bits=${adc_bits},
            interferers=[aerocpm.interferer(text, ${sample_rate}) for text in ${interferers}],
            dip_db=${dip_db},
            dip_hz=${dip_hz},
            dip_share=${dip_share},
        ),
    )
  callbacks:
  - set_snr_db(${snr_db})

documentation: |
  Aeronautical channel emulator: amplifier, moving multipath, offsets and front end.

  The SNR is the input power over the noise in the whole sample rate. With an input power
  of 0, it measures the first samples. The carrier sets the Doppler; 0 holds the
  paths still. An infinite back-off, a DC of minus infinity and 0 ADC bits turn those off.

  In the three-ray model the seed draws the bounce's gain and delay if they are 0, and the
  notch's place if it is infinite. The notches move upward.

  Interferers are a list of texts, such as ["tone:level=20,freq=1.5M",
  "pulses:level=30,width=5M,on=10us,period=1ms"].

file_format: 1
