id: variable_aerocpm_turbo_decoder_definition
label: LTE Turbo Decoder Definition
category: '[AeroCPM]/Parts'
flags: [show_id, python]

parameters:
- id: info_bits
  label: Information bits
  dtype: int
  default: '6144'
- id: rate
  label: Rate
  dtype: real
  default: '0'
- id: iterations
  label: Iterations
  dtype: int
  default: '6'
- id: max_log
  label: Algorithm
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Scaled max-log, Log-MAP]

asserts:
- ${ 40 <= info_bits <= 6144 and info_bits % (8 if info_bits < 512 else 16 if info_bits < 1024 else 32 if info_bits < 2048 else 64) == 0 }
- ${ rate == 0 or 0.333 <= rate <= 0.98 }

templates:
  imports: from gnuradio import aerocpm
  var_make: self.${id} = ${id} = aerocpm.turbo_decoder_definition(info_bits=${info_bits}, rate=${rate}, iterations=${iterations}, max_log=${max_log})

value: ${ aerocpm.turbo_decoder_definition(info_bits=info_bits, rate=rate, iterations=iterations, max_log=max_log) }

documentation: >
  The turbo code of 3GPP TS 36.212, as the decoder object of GNU Radio's FEC blocks. They hand it
  one frame at a time, so the LTE Turbo Decoder block is many times faster.


  Information bits, Rate: the same as the encoder's.


  Iterations: 6 to 8 give nearly all of the gain.


  Algorithm: scaled max-log is faster, and takes LLRs at any scale. Log-MAP is slightly more
  sensitive, and needs true LLRs.

file_format: 1
