// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_aerocpm_EXPORTS
#define AEROCPM_API __GR_ATTR_EXPORT
#else
#define AEROCPM_API __GR_ATTR_IMPORT
#endif
