# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-aerocpm VERSION 0.3.0 LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)
# GNU Radio's package also sets PYTHON_EXECUTABLE, to the interpreter that it was built for.
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec fft)
find_package(hwy 1.0 REQUIRED)
find_package(pybind11 REQUIRED)
find_package(ZLIB REQUIRED)
find_package(FFTW3f REQUIRED)
find_package(Threads REQUIRED)

# Complex products skip the recovery from infinities: samples are sanitised on the way in.
add_compile_options(-Wall -Wextra -fno-math-errno -fopenmp-simd
                    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

option(AEROCPM_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
if(AEROCPM_SANITIZE)
    add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
                        -D_GLIBCXX_ASSERTIONS -O1 -g1)
    add_link_options(-fsanitize=address,undefined)
endif()

option(AEROCPM_SANITIZE_THREADS "Build with ThreadSanitizer" OFF)
if(AEROCPM_SANITIZE_THREADS)
    add_compile_options(-fsanitize=thread -O1 -g1)
    add_link_options(-fsanitize=thread)
endif()

option(AEROCPM_UNITY "Compile each folder's sources as one, which halves the first build" ON)

include(cmake/folders.cmake)
add_subdirectory(lib)
add_subdirectory(tests)
add_subdirectory(python/aerocpm)

include(cmake/install.cmake)
