// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/complex.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace gr::aerocpm {

void bind_specs(pybind11::module_& module);
void bind_blocks(pybind11::module_& module);

//! The DSP classes on NumPy arrays, for the simulator, the benchmarks and the tests.
void bind_receivers(pybind11::module_& module);
void bind_core(pybind11::module_& module);

} // namespace gr::aerocpm
