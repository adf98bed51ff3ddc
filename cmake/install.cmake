# SPDX-License-Identifier: GPL-3.0-or-later
include(CMakePackageConfigHelpers)

configure_file(apps/aerocpm.in bin/aerocpm @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/bin/aerocpm DESTINATION ${script_folder})
install(DIRECTORY grc/ DESTINATION ${data_folder}/gnuradio/grc/blocks)
install(DIRECTORY apps/ DESTINATION ${data_folder}/gnuradio/examples/aerocpm
        FILES_MATCHING PATTERN *.grc PATTERN *.py PATTERN __pycache__ EXCLUDE)

if(SKBUILD)
    set_property(TARGET gnuradio-aerocpm PROPERTY VERSION)
    set_property(TARGET gnuradio-aerocpm PROPERTY SOVERSION)
    install(TARGETS gnuradio-aerocpm LIBRARY DESTINATION ${library_folder})
    return()
endif()

install(FILES README.md CHANGELOG.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

# For other modules: find_package(gnuradio-aerocpm), then link gnuradio::gnuradio-aerocpm.
set(config_folder ${library_folder}/cmake/gnuradio-aerocpm)
install(TARGETS gnuradio-aerocpm EXPORT targets LIBRARY DESTINATION ${library_folder})
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT targets NAMESPACE gnuradio:: FILE gnuradio-aerocpmTargets.cmake DESTINATION ${config_folder})
write_basic_package_version_file(gnuradio-aerocpmConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/gnuradio-aerocpmConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-aerocpmConfigVersion.cmake
        DESTINATION ${config_folder})

# The folders above follow the prefix, so only a build for /usr makes a right package.
if(CMAKE_INSTALL_PREFIX STREQUAL /usr)
    set(CPACK_GENERATOR DEB)
    set(CPACK_PACKAGE_CONTACT "The gr-aerocpm project")
    set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "GNU Radio modems for aeronautical telemetry")
    set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Coded CPM, CPM-OFDM and IRIG 106 modems, and the aerocpm command.")
    set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
    set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
    set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
    set(CPACK_DEBIAN_PACKAGE_DEPENDS
        "gnuradio, python3-click, python3-jinja2, python3-matplotlib, python3-numpy, python3-plotly, \
python3-rich, python3-scipy, python3-yaml")
    set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-distributed, soapysdr-module-hackrf, uhd-host")
    set(CPACK_STRIP_FILES ON)
    include(CPack)
endif()
