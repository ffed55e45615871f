# SPDX-License-Identifier: GPL-3.0-or-later
# ctest runs on a copy of the package in the build folder, so it needs no install.
enable_testing()
set(stage "${CMAKE_BINARY_DIR}/stage")
get_filename_component(staged "${GR_PYTHON_DIR}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
set(staged "${stage}${staged}")

add_test(NAME clear_stage COMMAND ${CMAKE_COMMAND} -E rm -rf "${stage}")
# Naming the component keeps install_manifest.txt, which uninstall reads, as it is.
add_test(NAME stage COMMAND ${CMAKE_COMMAND} -E env "DESTDIR=${stage}"
    ${CMAKE_COMMAND} --install "${CMAKE_BINARY_DIR}" --component Unspecified)
set_tests_properties(clear_stage stage PROPERTIES FIXTURES_SETUP staged)
set_tests_properties(stage PROPERTIES DEPENDS clear_stage)

add_test(NAME qa_module COMMAND ${Python_EXECUTABLE} "${CMAKE_SOURCE_DIR}/tests/qa_module.py")
set(python_tests qa_module)
execute_process(COMMAND ${Python_EXECUTABLE} -c "import pytest" RESULT_VARIABLE no_pytest ERROR_QUIET)
if(no_pytest)
    message(STATUS "With pytest, ctest would run the tests of the kernels and the blocks too")
else()
    foreach(folder kernels blocks)
        add_test(NAME ${folder} COMMAND ${Python_EXECUTABLE} -m pytest -q -p no:cacheprovider
            "${CMAKE_SOURCE_DIR}/tests/${folder}")
        list(APPEND python_tests ${folder})
    endforeach()
endif()
# In the build folder itself, the compiled modules would hide those of the tests.
set_tests_properties(${python_tests} PROPERTIES FIXTURES_REQUIRED staged TIMEOUT 900
    WORKING_DIRECTORY "${stage}"
    ENVIRONMENT "ENERGYMOD_STAGED=${staged};PYTHONPATH=${staged}:$ENV{PYTHONPATH}")
