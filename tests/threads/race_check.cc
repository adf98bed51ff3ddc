// SPDX-License-Identifier: GPL-3.0-or-later
//
// Runs both receivers on several threads, for ThreadSanitizer. GNU Radio and Python are not built
// with it, so this program uses neither. It fails if a payload does not come back, or if a
// live receiver whose workers stall does not shed, count and recover.
#include "channel/noise.h"
#include "framed/rx/receiver.h"
#include "framed/tx/transmitter.h"
#include "serial/bit_receiver.h"
#include "serial/bit_transmitter.h"
#include "stream/file_source.h"
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <future>
#include <iostream>
#include <thread>

using namespace gr::aerocpm;

namespace {

//! The steady clock's time. Only the checks move it, so a slow machine sheds nothing.
std::atomic<std::chrono::nanoseconds::rep> clock_ns{ 0 };

//! The order is relaxed, so that the clock hides no race from the sanitizer.
void pass_time(double seconds)
{
    clock_ns.fetch_add(std::llround(1e9 * seconds), std::memory_order_relaxed);
}

//! Runs `action` while every worker is occupied.
template <typename Action>
void while_stalled(executor& workers, Action action)
{
    std::promise<void> release;
    const std::shared_future<void> released = release.get_future();
    // A task that was posted earlier could still do the action's work, so each stall must begin.
    for (std::size_t i = 0; i < workers.threads(); ++i) {
        const auto begun = std::make_shared<std::promise<void>>();
        const std::future<void> has_begun = begun->get_future();
        workers.post([begun, released] {
            begun->set_value();
            released.wait();
        });
        has_begun.wait();
    }
    action();
    release.set_value();
}

constexpr std::size_t payload_bytes = 12'000, long_payload_bytes = 70'000, chunk = 5000;

template <typename Transmitter, typename Spec>
std::vector<cfloat> noisy_burst(const Spec& link, std::size_t bytes = payload_bytes)
{
    splitmix64 random(1);
    std::vector<std::uint8_t> payload(bytes);
    random.scramble(payload);
    Transmitter sender(link, 1);
    sender.write(payload);
    sender.end_burst();
    std::vector<cfloat> samples;
    while (sender.ready())
        append_piece(sender, samples);
    add_noise(samples, 0.3F, random);
    return samples;
}

bool framed(const std::shared_ptr<executor>& workers, bool live, double interleave_s)
{
    link_spec link;
    link.interleave_s = interleave_s;
    const std::vector<cfloat> samples = noisy_burst<transmitter>(link);
    receiver listener(link, { {}, 1, workers, live });
    std::atomic<bool> over{ false };
    std::thread display([&] {
        while (!over) {
            listener.equalized_symbols();
            listener.channel_response();
        }
    });
    for (std::size_t done = 0; done < samples.size(); done += chunk) {
        const cfloat* const next = &samples[done];
        listener.push({ &next, 1 }, std::min(chunk, samples.size() - done));
        listener.collect();
        pass_time(chunk / link.sample_rate);
    }
    listener.finish();
    over = true;
    display.join();
    const auto stats = listener.stats();

    // The receiver must also be safe to destroy while its workers are decoding.
    listener.restart();
    const cfloat* const first = samples.data();
    listener.push({ &first, 1 }, samples.size());
    return stats.bytes == payload_bytes;
}

bool framed_sheds_and_recovers(const std::shared_ptr<executor>& workers)
{
    const link_spec link;
    const std::vector<cfloat> samples = noisy_burst<transmitter>(link);
    const cfloat* const first = samples.data();
    receiver listener(link, { {}, 1, workers, true });
    while_stalled(*workers, [&] {
        listener.push({ &first, 1 }, samples.size());
        pass_time(1);
    });
    listener.finish();
    const auto late = listener.stats();
    listener.push({ &first, 1 }, samples.size());
    listener.finish();
    const auto total = listener.stats();
    const auto frames = total.frames_ok - late.frames_ok;
    return late.frames_shed > frames / 2 && late.frames_ok + late.frames_shed == frames &&
           total.bytes - late.bytes == payload_bytes;
}

unframed_spec coded_msk()
{
    unframed_spec link;
    link.cpm.h_numerators = { 5 };
    link.code.kind = "ldpc";
    link.code.rate = 0.5;
    link.ccsds_randomise = true;
    return link;
}

bool unframed(const unframed_spec& link, const std::shared_ptr<executor>& workers, bool live)
{
    const std::vector<cfloat> samples = noisy_burst<bit_transmitter>(link);
    bit_receiver listener(link, workers, live);
    for (std::size_t done = 0; done < samples.size(); done += chunk) {
        listener.push({ &samples[done], std::min(chunk, samples.size() - done) });
        listener.collect();
        listener.stats();
    }
    listener.finish();
    const auto stats = listener.stats();
    listener.restart();
    listener.push(samples);
    return stats.bytes >= payload_bytes;
}

bool unframed_sheds_and_recovers(const std::shared_ptr<executor>& workers)
{
    // At this rate the queue holds a third of the long burst, and all of the short one.
    constexpr std::size_t samples_per_byte = 32, short_bytes = payload_bytes / 4;
    unframed_spec link;
    link.sample_rate = 4 * (link.bit_rate = 100e3);
    bit_receiver listener(link, workers, true);
    while_stalled(*workers, [&] { listener.push(noisy_burst<bit_transmitter>(link)); });
    listener.finish();
    const auto late = listener.stats();
    listener.push(noisy_burst<bit_transmitter>(link, short_bytes));
    listener.finish();
    const auto total = listener.stats();
    const auto kept_bytes = (late.samples - late.samples_shed) / samples_per_byte;
    return late.samples_shed > late.samples / 2 && late.bytes + 2 >= kept_bytes &&
           late.bytes <= kept_bytes + 2 && total.samples_shed == late.samples_shed &&
           total.bytes - late.bytes >= short_bytes;
}

//! The file fills several pages, and lets the unframed tracker detect batches side by side.
template <typename Transmitter, typename Spec, typename Receiver>
bool from_a_file(const Spec& link, Receiver& listener, float echo = 0)
{
    std::vector<cfloat> samples = noisy_burst<Transmitter>(link, long_payload_bytes);
    for (std::size_t n = samples.size() - 1; n >= 3; --n)
        samples[n] += echo * samples[n - 3];
    const std::unique_ptr<FILE, int (*)(FILE*)> file(std::tmpfile(), &std::fclose);
    if (!file ||
        std::fwrite(samples.data(), sizeof(cfloat), samples.size(), file.get()) != samples.size() ||
        std::fflush(file.get()) != 0)
        return false;
    file_source source(
        { { fileno(file.get()), sample_format::cf32, 0, INT64_MAX } }, {}, make_executor(3));
    std::size_t done = 0;
    while (const std::size_t count = listener.read(source)) {
        done += count;
        listener.collect();
        listener.stats();
    }
    const cfloat* const rest = samples.data() + done;
    listener.push({ &rest, 1 }, samples.size() - done);
    listener.finish();
    return done > 0 && listener.stats().bytes >= long_payload_bytes;
}

bool files()
{
    link_spec link;
    link.sample_rate = 50e6; // At this rate the workers measure most pilots.
    unframed_spec fast;
    fast.sample_rate = 4 * (fast.bit_rate = 10e6);
    receiver frames(link, { {}, 1, make_executor(3) });
    bit_receiver bits(fast, make_executor(3));
    bit_receiver equalised(fast, make_executor(3));
    return from_a_file<transmitter>(link, frames) && from_a_file<bit_transmitter>(fast, bits) &&
           from_a_file<bit_transmitter>(fast, equalised, 0.6F) && equalised.stats().equalizing;
}

} // namespace

std::chrono::steady_clock::time_point std::chrono::steady_clock::now() noexcept
{
    return time_point(nanoseconds(clock_ns.load(std::memory_order_relaxed)));
}

int main()
{
    bool right = files();
    for (const int threads : { 1, 3 })
        right = right && framed_sheds_and_recovers(make_executor(threads)) &&
                unframed_sheds_and_recovers(make_executor(threads));
    for (const int threads : { 1, 3 })
        for (const bool live : { false, true }) {
            // The two receivers run at once, on one executor.
            const auto workers = make_executor(threads);
            bool bits_right = false;
            std::thread other([&] {
                bits_right = unframed({}, workers, live) && unframed(coded_msk(), workers, live);
            });
            const bool frames_right = framed(workers, live, 0) && framed(workers, live, 0.005);
            other.join();
            right = right && bits_right && frames_right;
        }
    std::cout << (right ? "threads: every payload came back\n" : "threads: a payload was lost\n");
    return right ? 0 : 1;
}
