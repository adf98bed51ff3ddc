id: aerocpm_channelizer
label: AeroCPM Channeliser
category: '[AeroCPM]'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: offsets_hz
  label: Offsets (Hz)
  dtype: real_vector
  default: '[samp_rate / 4]'
- id: output_rates
  label: Output rates
  dtype: real_vector
  default: samp_rate / 4
- id: widths_hz
  label: Passbands (Hz)
  dtype: real_vector
  default: float('inf')
  hide: part
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: part
- id: live
  label: Live source
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: centre_hz
  label: Offsets count from (Hz)
  dtype: real
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${antennas}

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ len(offsets_hz) * antennas }

asserts:
- ${ sample_rate > 0 }
- ${ 1 <= len(offsets_hz) <= 1024 }
- ${ len(output_rates) in (1, len(offsets_hz)) }
- ${ len(widths_hz) in (1, len(offsets_hz)) }
- ${ min(widths_hz) > 0 }
- ${ 1 <= antennas <= 8 }

templates:
  imports: |-
    import numpy
    from gnuradio import aerocpm
  make: |-
    aerocpm.channelizer(
        ${sample_rate},
        [
            aerocpm.subband(offset_hz=_offset, sample_rate=_rate, low_hz=-_width / 2, high_hz=_width / 2)
            for _offset, _rate, _width in numpy.broadcast(${offsets_hz}, ${output_rates}, ${widths_hz})
        ],
        antennas=${antennas},
        live=${live},
        centre_hz=${centre_hz},
    )

documentation: >
  Cuts subbands out of a band, and brings each to zero frequency and to its own sample rate. They
  share one FFT, so it is cheaper than a filter for each. Times and gaps are kept.


  Sample rate: that of the input.


  Offsets: a list with each signal's distance from the centre of the input. Each gives an output.


  Output rates: one for all, or one for each offset, from 1/1024 to 1024 times the input's. Give a
  framed link its sender's sample rate, and an IRIG signal 3 or 4 samples a bit. The input's rate
  times 1, 3/4 or 5/8, halved any number of times, is the fastest.


  Passbands: the whole width to keep, one for all or one for each offset. Leave it infinite for 0.88
  of the output rate. Narrow it to about 1.3 times the signal's width if a neighbour lies within
  that.


  Antennas: the inputs. Output s * antennas + a is subband s of antenna a.


  Live source: Yes behind a radio. A subband whose reader is late then loses samples, and does not
  hold back the others.


  Offsets count from: 0 for the centre of the input. With a radio frequency here, the subbands keep
  their frequencies when the radio is retuned.

file_format: 1
