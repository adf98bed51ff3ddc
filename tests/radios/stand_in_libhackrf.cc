// SPDX-License-Identifier: GPL-3.0-or-later
//
// The part of libhackrf that SoapyHackRF calls, for a HackRF One whose air is a cs8 file.
// Like the radio, it moves each transfer when that is due, whether or not the driver is ready.
//
//   HACKRF_AIR   the file that transmitted samples go to, or received samples come from
//   HACKRF_LOG   the file that gets a line for each setting
#include "radio_clock.h"

#include <libhackrf/hackrf.h>

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <fstream>
#include <thread>
#include <vector>

struct hackrf_device {
    std::atomic<double> sample_rate{ 10e6 };
    std::atomic<bool> streaming{ false };
    std::thread usb;
};

namespace {

constexpr int transfer_bytes = 262144;
constexpr std::size_t transfers_in_flight = 4; // These are lost when the stream stops.

int set(const char* name, double value, double least, double most)
{
    if (value < least || value > most)
        return HACKRF_ERROR_INVALID_PARAM;
    std::ofstream(std::getenv("HACKRF_LOG"), std::ios::app)
        << name << ' ' << static_cast<long long>(value) << '\n';
    return HACKRF_SUCCESS;
}

void stream(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context, bool sends)
{
    std::fstream air(std::getenv("HACKRF_AIR"),
                     std::ios::binary | (sends ? std::ios::out : std::ios::in));
    std::deque<std::vector<char>> in_flight;
    radio_clock clock;
    while (device->streaming) {
        std::vector<char> bytes(transfer_bytes);
        if (!sends)
            air.read(bytes.data(), transfer_bytes);
        clock.wait_for_transfer(0.5 * transfer_bytes / device->sample_rate);
        hackrf_transfer transfer{ device,         reinterpret_cast<std::uint8_t*>(bytes.data()),
                                  transfer_bytes, transfer_bytes,
                                  context,        context };
        if (callback(&transfer) != 0)
            device->streaming = false;
        if (sends)
            in_flight.push_back(std::move(bytes));
        for (; in_flight.size() > transfers_in_flight; in_flight.pop_front())
            air.write(in_flight.front().data(), transfer_bytes).flush();
    }
}

int stop(hackrf_device* device)
{
    device->streaming = false;
    if (device->usb.joinable())
        device->usb.join();
    return HACKRF_SUCCESS;
}

int start(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context, bool sends)
{
    if (device->streaming)
        return HACKRF_ERROR_BUSY;
    stop(device);
    device->streaming = true;
    device->usb = std::thread(stream, device, callback, context, sends);
    return HACKRF_SUCCESS;
}

} // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

int hackrf_init() { return HACKRF_SUCCESS; }
int hackrf_exit() { return HACKRF_SUCCESS; }

hackrf_device_list_t* hackrf_device_list()
{
    auto* const list = new hackrf_device_list_t{};
    list->devicecount = 1;
    return list;
}
void hackrf_device_list_free(hackrf_device_list_t* list) { delete list; }

int hackrf_open_by_serial(const char* const /*serial*/, hackrf_device** device)
{
    *device = new hackrf_device;
    return HACKRF_SUCCESS;
}
int hackrf_device_list_open(hackrf_device_list_t* /*list*/, int /*index*/, hackrf_device** device)
{
    return hackrf_open_by_serial(nullptr, device);
}
int hackrf_close(hackrf_device* device)
{
    stop(device);
    delete device;
    return HACKRF_SUCCESS;
}

int hackrf_board_id_read(hackrf_device* /*device*/, std::uint8_t* value)
{
    *value = 2;
    return HACKRF_SUCCESS;
}
int hackrf_version_string_read(hackrf_device* /*device*/, char* version, std::uint8_t length)
{
    return std::snprintf(version, length, "stand-in") > 0 ? HACKRF_SUCCESS : HACKRF_ERROR_OTHER;
}
int hackrf_board_partid_serialno_read(hackrf_device* /*device*/, read_partid_serialno_t* numbers)
{
    *numbers = { { 1, 2 }, { 0, 0, 3, 4 } };
    return HACKRF_SUCCESS;
}

int hackrf_set_freq(hackrf_device* /*device*/, const std::uint64_t hz)
{
    return set("frequency", static_cast<double>(hz), 0, 7.25e9);
}
int hackrf_set_sample_rate(hackrf_device* device, const double hz)
{
    device->sample_rate = hz;
    return set("rate", hz, 1e6, 20e6);
}
int hackrf_set_baseband_filter_bandwidth(hackrf_device* /*device*/, const std::uint32_t hz)
{
    return set("filter", hz, 1.75e6, 28e6);
}
int hackrf_set_amp_enable(hackrf_device* /*device*/, const std::uint8_t on)
{
    return set("amplifier", on, 0, 1);
}
int hackrf_set_antenna_enable(hackrf_device* /*device*/, const std::uint8_t on)
{
    return set("bias", on, 0, 1);
}
int hackrf_set_lna_gain(hackrf_device* /*device*/, std::uint32_t db)
{
    return set("lna", db > 40 ? db : db & ~7U, 0, 40);
}
int hackrf_set_vga_gain(hackrf_device* /*device*/, std::uint32_t db)
{
    return set("vga", db > 62 ? db : db & ~1U, 0, 62);
}
int hackrf_set_txvga_gain(hackrf_device* /*device*/, std::uint32_t db)
{
    return set("txvga", db, 0, 47);
}

int hackrf_start_rx(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context)
{
    return start(device, callback, context, false);
}
int hackrf_start_tx(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context)
{
    return start(device, callback, context, true);
}
int hackrf_stop_rx(hackrf_device* device) { return stop(device); }
int hackrf_stop_tx(hackrf_device* device) { return stop(device); }
int hackrf_is_streaming(hackrf_device* device)
{
    return device->streaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_EXIT_CALLED;
}

} // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
