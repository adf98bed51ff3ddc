# SPDX-License-Identifier: GPL-3.0-or-later

# The build tree holds an importable package: put its python/ folder on PYTHONPATH.
set(package ${PROJECT_BINARY_DIR}/python/gnuradio/aerocpm)

file(MAKE_DIRECTORY ${package})
# This puts the build tree's copy ahead of an installed one.
file(WRITE ${package}/../__init__.py "import pkgutil\n__path__ = pkgutil.extend_path(__path__, __name__)\n")

pybind11_add_module(aerocpm_python NO_EXTRAS bindings/blocks.cc bindings/core.cc bindings/receivers.cc bindings/module.cc)
target_link_libraries(aerocpm_python PRIVATE gnuradio-aerocpm aerocpm-core gnuradio::gnuradio-fec)
target_compile_definitions(aerocpm_python PRIVATE AEROCPM_VERSION="${PROJECT_VERSION}")
# Two modules see each other's types only if their pybind11 definitions agree. A distribution that
# changes them, as conda-forge does, says so in the macros that it installs for other modules.
file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake lines REGEX "^[^#]*PYBIND11_[A-Z_]+=")
string(REGEX MATCHALL "PYBIND11_[A-Z_]+=[^ );]*" definitions "${lines}")
list(REMOVE_DUPLICATES definitions)
target_compile_definitions(aerocpm_python PRIVATE ${definitions})
target_compile_options(aerocpm_python PRIVATE -O1) # glue: this halves its build time
set_target_properties(aerocpm_python PROPERTIES
    UNITY_BUILD ${AEROCPM_UNITY}
    LIBRARY_OUTPUT_DIRECTORY ${package}
    INSTALL_RPATH $ORIGIN/${package_to_library})

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.py *.pyi *.yaml py.typed
     *.html *.css *.js)
file(GLOB_RECURSE stale ${package}/*.py ${package}/*.pyi ${package}/*.yaml ${package}/web/assets/*)
if(stale)
    file(REMOVE ${stale})
endif()
foreach(source IN LISTS sources)
    get_filename_component(folder ${source} DIRECTORY)
    file(MAKE_DIRECTORY ${package}/${folder})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${source} ${package}/${source} SYMBOLIC)
    install(FILES ${source} DESTINATION ${package_folder}/${folder})
endforeach()
install(TARGETS aerocpm_python DESTINATION ${package_folder})
