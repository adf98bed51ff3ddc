// SPDX-License-Identifier: GPL-3.0-or-later
//
// The values that blocks are configured with. A block checks them in its constructor and
// throws std::invalid_argument, naming the value and its valid range.
#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <variant>
#include <vector>

namespace gr::aerocpm {

//! A continuous phase modulation. The defaults are PCM/FM, sampled once a symbol.
struct cpm_spec {
    int order = 2;                      //!< M: 2, 4 or 8
    std::vector<int> h_numerators{ 7 }; //!< One for each of 1 to 8 indices of a multi-h cycle.
    int h_denominator = 10;             //!< 1 to 1024
    std::string pulse = "rc";           //!< "rec", "rc", "gaussian", "bessel", "soqpsk" or "given"
    int pulse_length = 2;               //!< L, in symbols: 1 to 64
    double bt = 0.3;                    //!< The Gaussian or Bessel filter's BT: 0.05 to 10.
    //! The frequency pulse for "given", sampled evenly over its L symbols at any rate.
    std::vector<double> pulse_taps;
    int samples_per_symbol = 1;      //!< 1 to 64
    std::string mapping = "natural"; //!< Bits to symbols: "natural", "gray" or "optimised".
    //! For an asymmetric binary CPM, the numerators of h for the symbol -1.
    std::vector<int> h_minus_numerators{};
};

/*! A binary code, with the interleaver that follows it. The kinds:
 *
 * - "convolutional": feed-forward and tail-biting, with `puncturing`.
 * - "recursive": systematic and terminated. The last generator is the feedback.
 * - "irregular": feed-forward and tail-biting, and punctured to another rate in each subcode.
 * - "sccc": two recursive codes in series, the outer one at rate 2/3.
 * - "turbo": the code of 3GPP TS 36.212, with its 188 sizes from 40 to 6144 and its rate matching.
 * - "ldpc": the code of IRIG 106, with 1024 or 4096 bits at a `rate` of 1/2 (also for 0), 2/3 or
 *   4/5.
 * - "none"
 */
struct code_spec {
    std::string kind = "convolutional";
    int info_bits = 1024; //!< 64 to 65536
    //! 1 to 8 generators, each from 1 to 0777. The top bit taps the register's newest bit.
    std::vector<int> generators{ 5, 7 };
    std::vector<std::string> puncturing{}; //!< A row of 0 and 1 per generator; empty for none.
    double rate = 0; //!< The rate to which a recursive kind is punctured; 0 for no puncturing.
    double inner_share = 0.6;    //!< The share of an SCCC's redundancy that its inner code sends.
    int interleaver_spread = -1; //!< S: -1 for sqrt(length / 4), 0 for no interleaver.
    std::uint32_t interleaver_seed = 1;
    int tail_symbols = 0; //!< zero symbols after each codeword: 0 to 64
    //! The rates of an irregular code's subcodes, rising. A `rate` scales their redundancy.
    std::vector<double> subcode_rates{};
    std::vector<double> subcode_shares{}; //!< Each subcode's share of the information bits.
};

//! Choices that concern the receiver alone.
struct decoder_spec {
    int iterations = 30;  //!< The iteration limit: 1 to 1000.
    bool max_log = false; //!< Max-log instead of log-MAP; the turbo code scales it.
    //! Equalises slowly converging codewords again, with their soft symbols.
    bool turbo_equalizer = true;
    //! The number of complex matched filters per CPM symbol; 0 for the fewest that lose nothing.
    int matched_filters = 0;
    std::string detector = "siso"; //!< For uncoded CPM: "siso", "viterbi" or "min-ber".
    int depth = 16; //!< The decision depth of Viterbi and min-BER, in symbols: 1 to 64.
    //! The symbols of the pulse that the trellis keeps; 0 for the fewest that lose nothing.
    int detected_length = 0;
};

//! How a frame becomes a codeword of symbols, and back.
struct coding_spec {
    cpm_spec cpm;
    code_spec code;
    decoder_spec decoder;
    std::string modulation = "cpm"; //!< or "bpsk", "qpsk", "16qam" or "64qam"
};

//! Everything that a transmitter or receiver is told.
struct link_spec {
    coding_spec coding;
    std::string carrier = "dft-spread"; //!< or "single", "ofdm", "ce-ofdm" or "ce-scfdma"
    int subcarriers = 0; //!< that carry symbols: a power of two from 16 to 4096; 0 for the usual
    double sigma = 1;    //!< rms phase of the two CE carriers, in radians: 0.05 to 3
    double sample_rate = 12.5e6; //!< 1e3 to 1e9
    double prefix_s = 7e-6;      //!< the delay spread to cover: at most 1000 samples
    double oversampling = 1.25;  //!< sample rate over the pilots' band: 1.25 to 8, in quarters
    bool conditioner = true;     //!< the receiver removes interference first
    double interleave_s = 0;     //!< the transmitter spreads each codeword over this time
    //! CPM-OFDMA: 1 to 16 users share a DFT-spread band, on abutting groups of subcarriers.
    int users = 1;
    int user = -1; //!< This link's group, from 0 at the lowest frequency; -1 if none is chosen.
};

//! A continuous stream of bits as CPM, bare or in the blocks of a code.
struct unframed_spec {
    //! It must have order 2 or 4, one or two indices and the natural mapping. Its
    //! samples_per_symbol only says how a given pulse is sampled.
    cpm_spec cpm;
    /*! Its kind names the stream waveform: "none" for bare bits, or "ldpc" for the frames of IRIG
     * 106 Appendix 2-D. Those need a binary CPM with h = 1/2, `info_bits` and `rate`. */
    code_spec code{ "none" };
    decoder_spec decoder;         //!< Only `iterations` is used, and only with a code.
    double sample_rate = 12.5e6;  //!< In Hz: 1e3 to 1e9.
    double bit_rate = 3.125e6;    //!< Of the data, in bit/s: from 2 to 1000 samples a bit.
    double h_tolerance = 0;       //!< h may be 1 - this to 1 / (1 - this) times nominal: 0 to 0.5.
    bool randomise = false;       //!< The data pass through IRIG 106's RNRZ-L randomiser.
    bool ccsds_randomise = false; //!< Each codeword passes through the CCSDS randomiser.
    bool invert = false;          //!< A one is the lower frequency, as in SOQPSK-TG.
    bool conditioner = true;      //!< The receiver removes interference first.
    bool equalizer = true;        //!< The receiver equalises echoes.
    bool fm_audio = false;        //!< The samples' real part is an FM discriminator's output.
    /*! Where the receiver searches. "band": anywhere, and after a lock only in that signal's band.
     * "centre": only near zero frequency, rejecting neighbours. "roam": always anywhere. */
    std::string search = "band";
    //! "nrz-l", "nrz-m", "nrz-s", "biphase-l", "biphase-m" or "biphase-s"
    std::string line_code = "nrz-l";
    //! The transmitter never pauses, as in IRIG 106, so the bits between two bursts count as lost.
    bool continuous = true;
};

//! Which subcarriers of a band one user has.
struct subcarrier_spec {
    int symbols = 2048;  //!< The symbols in a block, one per subcarrier of the user.
    int fft_size = 2560; //!< at least users x symbols, at most 2^20
    std::string allocation = "localised"; //!< or "interleaved"
    int users = 1;
    int user = 0; //!< 0 to users - 1
};

//! A block of CE-OFDM, or with `spread` of CE-SC-FDMA.
struct ce_spec {
    int symbols = 64;
    int fft_size = 512; //!< a multiple of four, from 4 x symbols to 2^16
    double sigma = 1;   //!< rms phase in radians: 0.05 to 3
    bool spread = false;
};

/*! Another transmitter, as the receiver hears it. The kinds:
 *
 * - "tone"
 * - "noise": Gaussian, and flat over `width_hz`.
 * - "neighbour": random data from `sender`, at the channel's sample rate.
 * - "pulses": radar. Each is a chirp across `width_hz`. It needs `on_s` and `period_s`.
 */
struct interferer_spec {
    std::string kind = "tone";
    double level_db = 0;           //!< Power while on, over the wanted signal's: -100 to 100.
    double frequency_hz = 0;       //!< within half the sample rate
    double width_hz = 0;           //!< up to the sample rate
    double sweep_hz_s = 0;         //!< The sweep rate. The frequency wraps round the sampled band.
    double on_s = 0, period_s = 0; //!< Keying: on for on_s in each period_s; 0 for always on.
    double start_s = 0;
    double stop_s = std::numeric_limits<double>::infinity();
    std::variant<unframed_spec, link_spec> sender{};
    //! It is already on the air, and has an amplifier and paths of the channel's kind, of its own.
    bool has_own_paths = false;
};

//! A radio channel, with the amplifier before it and the front end after it.
struct channel_spec {
    static constexpr double off = std::numeric_limits<double>::infinity();

    std::string model = "awgn"; //!< see docs/channels.md
    double sample_rate = 0;     //!< 0 takes the input's rx_rate tag, or else 12.5e6
    double carrier_hz = 2.25e9; //!< sets the Doppler spread; 0 holds the paths still
    double signal_power = 0; //!< The input's power, to which the levels below refer; 0 measures it.
    double snr_db = off;     //!< signal power over the noise in the whole sample rate
    double cfo_hz = 0;       //!< within half the sample rate
    double clock_ppm = 0;    //!< how fast the transmitter's clock runs: within 1000
    std::uint64_t seed = 0;

    double backoff_db = off;    //!< amplifier saturation over the mean input power
    double rapp_smoothness = 3; //!< 0.5 to 100; large is a hard limiter
    double linewidth_hz = 0;    //!< The linewidth of the Wiener phase noise.
    double iq_gain_db = 0;      //!< The gain of Q over that of I.
    double iq_phase_deg = 0;    //!< quadrature error
    double dc_db = -off;        //!< DC power over signal power
    int adc_bits = 0;           //!< 2 to 16, with full scale at four times the rms; 0 for none

    std::vector<interferer_spec> interferers{}; //!< up to 16
    double dip_db = 0;       //!< the depth of periodic dips, as from rotor blades: 0 to 200
    double dip_hz = 25;      //!< The number of dips per second.
    double dip_share = 0.15; //!< The share of the time spent in dips.

    // Parameters of the three-ray model. Those that are not set are drawn from the seed.
    double bounce_gain = 0; //!< the bounce's amplitude over the direct ray's: up to 2
    double bounce_s = 0;    //!< The bounce's delay: up to 10 us.
    double notch_hz = off;  //!< where the notch starts, from the signal's centre
    //! The Doppler difference between the rays, which is how many notches pass upward each second.
    double notch_speed_hz = 0;
};

//! A step of the adaptive-rate ladder: a coding that a transmitter may be told to use.
struct rung {
    std::string name;
    std::uint32_t coding_id;
    double snr_db; //!< Es/N0 at which the coding loses 1% of its frames in AWGN.
};

} // namespace gr::aerocpm
