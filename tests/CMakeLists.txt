# SPDX-License-Identifier: GPL-3.0-or-later
#
# Programs that the tests build when they need them.
add_executable(kernel_digests EXCLUDE_FROM_ALL trellis/kernel_digests.cc)
target_link_libraries(kernel_digests PRIVATE aerocpm-core)

add_executable(race_check EXCLUDE_FROM_ALL threads/race_check.cc)
target_link_libraries(race_check PRIVATE aerocpm-core)

# SoapySDR is linked by name, because it may be installed after this tree is configured.
add_library(mock_hackrf MODULE EXCLUDE_FROM_ALL radios/mock_hackrf.cc)
target_link_libraries(mock_hackrf PRIVATE SoapySDR)
set_target_properties(mock_hackrf PROPERTIES LIBRARY_OUTPUT_DIRECTORY soapy)

# Loaded ahead of the real library, so that the distribution's SoapyHackRF runs without a radio.
add_library(stand_in_libhackrf MODULE EXCLUDE_FROM_ALL radios/stand_in_libhackrf.cc)
target_link_libraries(stand_in_libhackrf PRIVATE Threads::Threads)
set_target_properties(stand_in_libhackrf PROPERTIES CXX_VISIBILITY_PRESET default)

add_library(simulated_clock MODULE EXCLUDE_FROM_ALL radios/simulated_clock.cc)
target_link_libraries(simulated_clock PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
set_target_properties(simulated_clock PROPERTIES CXX_VISIBILITY_PRESET default)

# This target is for the linter. tools/check-install.sh builds it as a project of its own.
add_executable(consumer EXCLUDE_FROM_ALL install/consumer/main.cc)
target_link_libraries(consumer PRIVATE gnuradio-aerocpm)
