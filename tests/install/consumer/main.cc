// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/aerocpm/conv_encoder.h>

int main() { return gr::aerocpm::conv_encoder::make({})->coded_bits() == 2048 ? 0 : 1; }
