# SPDX-License-Identifier: GPL-3.0-or-later

# The DSP, which knows nothing of the scheduler. It is no part of the public interface.
add_library(aerocpm-core STATIC
    channel/emulator.cc
    channel/fading_filter.cc
    channel/impairments.cc
    channel/noise.cc
    channel/paths.cc
    cpm/codeword.cc
    cpm/demodulator.cc
    cpm/filter_bank.cc
    cpm/modulator.cc
    cpm/pulse.cc
    cpm/subcarrier_cpm.cc
    cpm/symbol_mapper.cc
    fec/binary_code.cc
    fec/convolutional.cc
    fec/interleaver.cc
    fec/iterative_decoder.cc
    fec/lte.cc
    link/air_format.cc
    link/air_geometry.cc
    link/codec.cc
    link/decoder_pool.cc
    link/ideal_channel.cc
    link/receiver.cc
    link/simulation.cc
    link/slot.cc
    link/synchronizer.cc
    link/transmitter.cc
    link/turbo_equalizer.cc
    link/unframed_simulation.cc
    ofdm/block_equalizer.cc
    ofdm/block_modem.cc
    ofdm/ce_demodulator.cc
    ofdm/conjugate_map.cc
    ofdm/cyclic_prefix.cc
    ofdm/dft_spreader.cc
    ofdm/mmse_equalizer.cc
    ofdm/phase_unwrapper.cc
    ofdm/qam.cc
    ofdm/slot_modulator.cc
    sync/acquisition.cc
    sync/block_layout.cc
    sync/channel_tracker.cc
    sync/delay_profile.cc
    sync/mark_detector.cc
    sync/pilot_reader.cc
    sync/sample_history.cc
    trellis/closing.cc
    trellis/fixed_lag.cc
    trellis/lane_trellis.cc
    trellis/path_detector.cc
    trellis/siso.cc
    trellis/siso_kernel.cc
    trellis/viterbi.cc
    unframed/bit_receiver.cc
    unframed/bit_transmitter.cc
    unframed/burst_edge.cc
    unframed/burst_tracker.cc
    unframed/frame_finder.cc
    unframed/signal_finder.cc
    unframed/step_model.cc
    unframed/stretch_gauge.cc
    unframed/survivor_detector.cc
    unframed/symbol_sampler.cc
    unframed/waveform.cc
    util/fft.cc
    util/filter_ops.cc
    util/phase_ops.cc
    util/vector_ops.cc
)
target_include_directories(aerocpm-core PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(aerocpm-core
    PUBLIC hwy::hwy Volk::volk Threads::Threads
    PRIVATE gnuradio::gnuradio-fft fftw3f::fftw3f ZLIB::ZLIB)
# The kernels keep vectors in arrays, which the scalable instruction sets do not allow.
target_compile_definitions(aerocpm-core PRIVATE
    "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")

add_library(gnuradio-aerocpm SHARED
    blocks/ce_blocks.cc
    blocks/decoder_blocks.cc
    blocks/encoder_blocks.cc
    blocks/frame_block.cc
    blocks/frame_synchronizer.cc
    blocks/haas_channel.cc
    blocks/link_receiver.cc
    blocks/link_transmitter.cc
    blocks/ofdm_blocks.cc
    blocks/ofdm_cpm_blocks.cc
    blocks/qam_blocks.cc
    blocks/radio_guard.cc
    blocks/turbo_definitions.cc
    blocks/unframed_receiver.cc
)
target_include_directories(gnuradio-aerocpm PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-aerocpm PUBLIC gnuradio::gnuradio-runtime PRIVATE aerocpm-core gnuradio::gnuradio-fec)
set_target_properties(gnuradio-aerocpm PROPERTIES
    DEFINE_SYMBOL gnuradio_aerocpm_EXPORTS
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR})
