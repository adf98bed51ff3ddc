# SPDX-License-Identifier: GPL-3.0-or-later
#
# Programs that the tests build when they need them.
add_executable(kernel_digests EXCLUDE_FROM_ALL trellis/kernel_digests.cc)
target_link_libraries(kernel_digests PRIVATE aerocpm-core)

# By name, not with find_package: SoapySDR may be installed after this is configured.
add_library(mock_hackrf MODULE EXCLUDE_FROM_ALL radios/mock_hackrf.cc)
target_link_libraries(mock_hackrf PRIVATE SoapySDR)
set_target_properties(mock_hackrf PROPERTIES LIBRARY_OUTPUT_DIRECTORY soapy)

# Only so that the linter sees it. tools/check-install.sh builds it as a project of its own.
add_executable(consumer EXCLUDE_FROM_ALL install/consumer/main.cc)
target_link_libraries(consumer PRIVATE gnuradio-aerocpm)
