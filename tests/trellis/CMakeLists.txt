# SPDX-License-Identifier: GPL-3.0-or-later
add_executable(kernel_digests EXCLUDE_FROM_ALL kernel_digests.cc)
target_link_libraries(kernel_digests PRIVATE aerocpm-core)
