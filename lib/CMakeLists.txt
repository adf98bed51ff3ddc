# SPDX-License-Identifier: GPL-3.0-or-later

# The DSP, which knows nothing of the scheduler. It is no part of the public interface.
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS *.cc)
file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
list(REMOVE_ITEM core_sources ${block_sources})
add_library(aerocpm-core STATIC ${core_sources})
target_include_directories(aerocpm-core PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(aerocpm-core
    PUBLIC hwy::hwy Volk::volk Threads::Threads
    PRIVATE gnuradio::gnuradio-fft fftw3f::fftw3f ZLIB::ZLIB)
# The kernels keep vectors in arrays, which the scalable instruction sets do not allow.
set(disabled "HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV")
if(AEROCPM_SANITIZE OR AEROCPM_SANITIZE_THREADS)
    # Instrumented, the trellis kernels take minutes to compile for each instruction set.
    string(APPEND disabled "|HWY_SSE4|HWY_AVX3")
endif()
target_compile_definitions(aerocpm-core PRIVATE "HWY_DISABLED_TARGETS=(${disabled})")

# A Highway kernel includes its own file once for each instruction set, so it is compiled alone.
foreach(source IN LISTS core_sources)
    file(STRINGS ${source} is_kernel REGEX "foreach_target")
    get_filename_component(folder ${source} DIRECTORY)
    get_filename_component(folder ${folder} NAME)
    if(NOT is_kernel)
        set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
    endif()
endforeach()
set_target_properties(aerocpm-core PROPERTIES UNITY_BUILD ${AEROCPM_UNITY} UNITY_BUILD_MODE GROUP)

add_library(gnuradio-aerocpm SHARED ${block_sources})
target_include_directories(gnuradio-aerocpm PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-aerocpm PUBLIC gnuradio::gnuradio-runtime
    PRIVATE aerocpm-core gnuradio::gnuradio-blocks gnuradio::gnuradio-fec)
set_target_properties(gnuradio-aerocpm PROPERTIES
    UNITY_BUILD ${AEROCPM_UNITY}
    UNITY_BUILD_BATCH_SIZE 0
    DEFINE_SYMBOL gnuradio_aerocpm_EXPORTS
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR})
