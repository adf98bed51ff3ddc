# SPDX-License-Identifier: GPL-3.0-or-later
#
#   rattler-build build --recipe conda/recipe.yaml --channel conda-forge
#
# That command has not been tried. `./run check-install conda` builds with the same packages.
package:
  name: gnuradio-aerocpm
  version: 0.3.0

source:
  path: ..

build:
  number: 0
  skip: not linux
  script:
    - cmake -S . -B build-conda -G Ninja ${CMAKE_ARGS} -DCMAKE_INSTALL_PREFIX=$PREFIX
      -DCMAKE_INSTALL_LIBDIR=lib -DPYTHON_EXECUTABLE=$PYTHON
    - cmake --build build-conda --parallel $CPU_COUNT
    - cmake --install build-conda

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ compiler("cxx") }}
    - cmake
    - ninja
    - pkg-config
  host:
    - fftw
    - gmp
    - gnuradio-core >=3.10.5,<3.11
    - libboost-devel
    - libhwy
    - numpy
    - pybind11
    - pybind11-abi # so that the bindings see GNU Radio's types
    - python
    - volk
    - zlib
  run:
    - click >=8
    - gnuradio-core
    - jinja2
    - matplotlib-base
    - numpy
    - plotly >=5
    - python
    - pyyaml
    - rich
    - scipy

tests:
  - python:
      imports: [gnuradio.aerocpm]
      pip_check: false
  - script:
      - aerocpm demo

about:
  summary: GNU Radio modems for power-efficient aeronautical telemetry
  license: GPL-3.0-or-later
  license_file: LICENSE
