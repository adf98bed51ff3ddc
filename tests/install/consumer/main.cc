// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/aerocpm/fec_encoder.h>

int main() { return gr::aerocpm::fec_encoder::make({})->coded_bits() == 2048 ? 0 : 1; }
