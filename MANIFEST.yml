title: gr-aerocpm
version: 0.3.0
brief: Modems for power-efficient aeronautical telemetry
tags:
  - sdr
  - telemetry
  - IRIG 106
  - CPM
  - OFDM
  - SOQPSK
  - LDPC
author:
  - The gr-aerocpm project
copyright_owner:
  - The gr-aerocpm project
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  Transmitters and receivers for IRIG 106 PCM/FM, SOQPSK-TG, ARTM CPM and LDPC, for GMSK, and for
  coded CPM and CPM-OFDM. It scans a band, decodes many links from one radio or recording, and
  writes Chapter 10 files. Use it from GNU Radio Companion, from Python or from one command.
file_format: 1
