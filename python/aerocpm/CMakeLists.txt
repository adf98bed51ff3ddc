# SPDX-License-Identifier: GPL-3.0-or-later

# The build tree holds an importable package: put its python/ folder on PYTHONPATH.
set(package ${PROJECT_BINARY_DIR}/python/gnuradio/aerocpm)

pybind11_add_module(aerocpm_python NO_EXTRAS bindings/blocks.cc bindings/core.cc bindings/module.cc)
target_link_libraries(aerocpm_python PRIVATE gnuradio-aerocpm aerocpm-core)
target_compile_definitions(aerocpm_python PRIVATE AEROCPM_VERSION="${PROJECT_VERSION}")
target_compile_options(aerocpm_python PRIVATE -O1) # glue: this halves its build time
set_target_properties(aerocpm_python PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${package}
    INSTALL_RPATH ${CMAKE_INSTALL_FULL_LIBDIR})

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.py *.yaml)
file(GLOB_RECURSE stale ${package}/*.py ${package}/*.yaml)
if(stale)
    file(REMOVE ${stale})
endif()
foreach(source IN LISTS sources)
    get_filename_component(folder ${source} DIRECTORY)
    file(MAKE_DIRECTORY ${package}/${folder})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${source} ${package}/${source} SYMBOLIC)
    install(FILES ${source} DESTINATION ${GR_PYTHON_DIR}/gnuradio/aerocpm/${folder})
endforeach()
install(TARGETS aerocpm_python DESTINATION ${GR_PYTHON_DIR}/gnuradio/aerocpm)
