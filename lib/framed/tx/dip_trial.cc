// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/tx/dip_trial.h"

#include "util/random.h"

#include <numeric>

namespace gr::aerocpm {

bool fills_dips(codec& coding, const symbol_dealer& dealer)
{
    constexpr std::uint32_t frames = 16;
    constexpr int most_lost =
        2; // Without interleaving, the dips would take over 15% of the frames.
    constexpr float clear_noise = 0.1F, erased_noise = 1e4F;
    codeword_decoder decoder(coding);
    std::vector<std::uint8_t> word(ceil_div(coding.info_bits(), 8));
    std::vector<cfloat> symbols(coding.symbols());
    std::vector<float> dealt(symbols.size());
    std::vector<float> noise(symbols.size());
    std::vector<std::size_t> order(dealer.pieces);
    std::iota(order.begin(), order.end(), 0);
    splitmix64 random(0);
    int lost = 0;
    for (std::uint32_t frame = 0; frame < frames; ++frame) {
        std::fill(dealt.begin(), dealt.end(), clear_noise);
        for (std::size_t i = 0; i < (15 * order.size() + 50) / 100; ++i) {
            std::swap(order[i], order[i + random.next() % (order.size() - i)]);
            std::fill(dealt.data() + dealer.start_of(order[i]),
                      dealt.data() + dealer.start_of(order[i] + 1),
                      erased_noise);
        }
        dealer.collect(dealt.data(), noise.data());
        random.scramble(word);
        seal(word, coding.info_bits(), frame);
        coding.encode(word, symbols.data());
        for (std::size_t i = 0; i < symbols.size(); ++i)
            symbols[i] = noise[i] > clear_noise ? cfloat() : symbols[i];
        decoder.take(symbols, noise);
        decoder.start({ coding.iterations(),
                        [&coding, frame](span<const std::uint8_t> guess) {
                            return is_sealed(guess, coding.info_bits(), frame);
                        },
                        [&lost](const decoded_word& guess) { lost += guess.accepted ? 0 : 1; } });
    }
    decoder.finish_all();
    return lost <= most_lost;
}

} // namespace gr::aerocpm
