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

documentation: >
  Aeronautical channel emulator: amplifier, moving multipath, offsets, interference and front end.


  Model: AWGN for a first test. Arrival and en-route have a strong direct path and weak, fast
  echoes. Parking has only echoes, and is the hardest. Three-ray is a ground bounce, which puts a
  notch in the band.


  Sample rate: that of the input.


  Carrier: the radio frequency, which sets the Doppler. 0 holds the paths still.


  Input power: the level that the SNR refers to. With 0 it measures the first samples, so give it if
  the input starts weak or changes.


  SNR: the input power over the noise in the whole sample rate. For an Eb/N0, add 10 log10(bit rate
  / sample rate) to that. Infinite adds no noise. It may follow a slider.


  Carrier offset, Clock offset: the sender's errors. An oscillator that is 20 ppm off at 2.25 GHz
  gives 45 kHz and 20 ppm.


  Seed: another number draws other paths and noise. Give each channel in a flowgraph its own.


  Bounce's gain, Bounce's delay: the three-ray model's reflection. A gain of 0.9 makes notches 20 dB
  deep, and they lie one over the delay apart. With 0 the seed draws them, from 0.70 to 0.96 and 10
  to 80 ns.


  Notch, Notches a second: where a notch starts, from the centre, and how many pass upward each
  second. If the place is infinite, the seed draws it.


  Amplifier back-off, Amplifier smoothness: the saturation over the mean input power, and how sharp
  its knee is. Infinite is a linear amplifier, and -20 a hard limiter. A smoothness of 2 or 3 is
  usual for a solid-state amplifier.


  Phase noise linewidth: the oscillators' 3 dB width; 0 for none.


  IQ gain error, IQ phase error: a direct-conversion radio's imbalance; try 0.5 dB and 3 degrees.


  DC: its power over the signal's; minus infinity for none.


  ADC bits: 8 for a HackRF, 12 for a B210, or 0 for no quantisation. Full scale is four times the
  rms.


  Interferers: a list of texts, such as ["tone:level=20,freq=1.5M",
  "pulses:level=30,width=5M,on=10us,period=1ms"]. Levels are in dB over the signal.


  Dip depth, Dips a second, Dips' share of the time: shadowing by a rotor, such as 20 dB, 25 and
  0.15. A depth of 0 turns it off.

file_format: 1
