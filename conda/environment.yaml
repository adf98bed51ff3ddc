# SPDX-License-Identifier: GPL-3.0-or-later
#
# What building and testing need, on conda-forge's GNU Radio.
channels: [conda-forge]
dependencies:
  - click
  - cmake
  - cxx-compiler
  - distributed
  - fftw
  - gmp
  - gnuradio-core =3.10.12
  - gnuradio-grc
  - gnuradio-qtgui
  - gnuradio-soapy
  - gnuradio-uhd
  - hypothesis
  - jinja2
  - libboost-devel
  - libhwy
  - matplotlib-base
  - mypy
  - nbformat
  - ninja
  - numpy >=2
  - pip
  - pkg-config
  - plotly
  - pybind11
  - pybind11-abi
  - pytest
  - pytest-timeout
  - pytest-xdist
  - pyyaml
  - qwt =6.3.0=*_0 # later builds are for Qt 6, and gnuradio-qtgui is for Qt 5
  - rich
  - scipy
  - soapysdr
  - zlib
  - pip: [AcraNetwork==1.3.15, pychapter10==1.1.19, sigmf>=1.2]
