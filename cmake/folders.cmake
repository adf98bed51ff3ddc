# SPDX-License-Identifier: GPL-3.0-or-later
#
# Where things are installed, relative to the prefix.

if(SKBUILD)
    # A wheel cannot hold links, or count on a library path: the library lies in the package.
    set(package_folder gnuradio/aerocpm)
    set(library_folder ${package_folder})
    set(data_folder ${SKBUILD_DATA_DIR}/share)
    set(script_folder ${SKBUILD_SCRIPTS_DIR})
    set(interpreter python) # the installer puts its own there
else()
    # GNU Radio's own choice is not on sys.path when the prefix is /usr.
    execute_process(
        COMMAND ${PYTHON_EXECUTABLE} -c [[
import os, site, sys
prefix = sys.argv[1]
inside = [os.path.relpath(folder, prefix) for folder in site.getsitepackages()]
print(next((folder for folder in inside if folder.startswith("lib")), sys.argv[2]), end="")
]] ${CMAKE_INSTALL_PREFIX} ${GR_PYTHON_DIR}
        OUTPUT_VARIABLE python_folder)
    set(AEROCPM_PYTHON_DIR "" CACHE STRING "Where to install the gnuradio package; empty to find it")
    if(AEROCPM_PYTHON_DIR)
        set(python_folder ${AEROCPM_PYTHON_DIR})
    endif()
    set(package_folder ${python_folder}/gnuradio/aerocpm)
    set(library_folder ${CMAKE_INSTALL_LIBDIR})
    set(data_folder ${CMAKE_INSTALL_DATADIR})
    set(script_folder ${CMAKE_INSTALL_BINDIR})
    set(interpreter ${PYTHON_EXECUTABLE})
endif()

# The bindings find the library by this path, so no ldconfig is needed.
get_filename_component(from ${package_folder} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
get_filename_component(to ${library_folder} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH package_to_library ${from} ${to})
