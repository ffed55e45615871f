# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-energymod LANGUAGES CXX)
# Nothing here links GNU Radio, so there is no call of find_package(Gnuradio). gr_modtool knows a
# module by those very words, which must stay.

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

option(ENERGYMOD_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
if(ENERGYMOD_SANITIZE)
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -O1)
    add_link_options(-fsanitize=address,undefined)
endif()

# GNU Radio belongs to an active conda environment's Python, or else to the distribution's, which
# may not be first on PATH.
set(packages_name dist-packages)
set(get_highway "On Debian: sudo apt install libhwy-dev")
if(DEFINED ENV{CONDA_PREFIX} AND EXISTS "$ENV{CONDA_PREFIX}/bin/python")
    list(APPEND CMAKE_PREFIX_PATH "$ENV{CONDA_PREFIX}")
    set(usual_python "$ENV{CONDA_PREFIX}/bin/python")
    set(packages_name site-packages)
    set(get_highway "With conda: conda install -c conda-forge libhwy")
else()
    set(usual_python /usr/bin/python3)
endif()
if(NOT SKBUILD AND NOT Python_EXECUTABLE AND EXISTS "${usual_python}")
    set(Python_EXECUTABLE "${usual_python}")
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)
# Such a build would succeed, and then misread every array.
execute_process(COMMAND ${Python_EXECUTABLE} -c "import numpy; print(numpy.__version__)"
    OUTPUT_VARIABLE numpy_version OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(pybind11_VERSION VERSION_LESS 2.12 AND numpy_version VERSION_GREATER_EQUAL 2)
    message(FATAL_ERROR "NumPy ${numpy_version} needs pybind11 2.12 or later, but ${pybind11_DIR} "
        "has ${pybind11_VERSION}. Install a newer one beside ${Python_EXECUTABLE}, such as "
        "conda-forge's pybind11, and use a new build folder.")
endif()

find_path(HWY_INCLUDE_DIR hwy/highway.h)
find_library(HWY_LIBRARY hwy)
if(NOT HWY_INCLUDE_DIR OR NOT HWY_LIBRARY)
    message(FATAL_ERROR "Google Highway was not found. ${get_highway}")
endif()
# The version is in highway.h up to 1.0, and in base.h in later releases.
file(STRINGS "${HWY_INCLUDE_DIR}/hwy/highway.h" hwy_old REGEX "^#define HWY_(MAJOR|MINOR|PATCH) ")
file(STRINGS "${HWY_INCLUDE_DIR}/hwy/base.h" hwy_new REGEX "^#define HWY_(MAJOR|MINOR|PATCH) ")
string(REGEX MATCHALL "[0-9]+" hwy_version "${hwy_old} ${hwy_new}")
list(JOIN hwy_version . hwy_version)
if(hwy_version VERSION_LESS 1.0.3)
    message(FATAL_ERROR "Google Highway 1.0.3 or later is needed, but ${HWY_INCLUDE_DIR} has "
        "version '${hwy_version}'. Install a newer one, and name its prefix in CMAKE_PREFIX_PATH "
        "for a new build folder.")
endif()

file(GLOB kernel_sources CONFIGURE_DEPENDS lib/*.cc)
add_library(kernels STATIC ${kernel_sources})
target_include_directories(kernels PUBLIC include PRIVATE lib)
target_include_directories(kernels SYSTEM PRIVATE ${HWY_INCLUDE_DIR})
target_link_libraries(kernels PUBLIC ${HWY_LIBRARY} Threads::Threads)
# No implicit fused multiply-adds: a value must not depend on which loop computed it.
# No strict aliasing: GCC before 12.3 miscompiles Highway's portable target with it.
target_compile_options(kernels PRIVATE -Wall -Wextra -ffp-contract=off -fno-strict-aliasing)
# Intel's Skylake family decodes a loop slowly if one of its jumps touches a 32-byte boundary.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-Wa,-mbranches-within-32B-boundaries CAN_ALIGN_JUMPS)
if(CAN_ALIGN_JUMPS)
    target_compile_options(kernels PRIVATE -Wa,-mbranches-within-32B-boundaries)
endif()

if(SKBUILD)
    set(package_dir gnuradio/energymod)
else()
    set(GR_PYTHON_DIR "lib/python${Python_VERSION_MAJOR}.${Python_VERSION_MINOR}/${packages_name}"
        CACHE STRING "Where Python packages go, relative to the prefix")
    set(package_dir ${GR_PYTHON_DIR}/gnuradio/energymod)
    configure_file(cmake/energymod.in energymod @ONLY)
    install(PROGRAMS ${CMAKE_BINARY_DIR}/energymod DESTINATION bin)
    install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks)
    install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/energymod
            PATTERN __pycache__ EXCLUDE)
    add_custom_target(uninstall VERBATIM COMMAND ${CMAKE_COMMAND}
        "-Dmanifest=${CMAKE_BINARY_DIR}/install_manifest.txt"
        -P "${CMAKE_SOURCE_DIR}/cmake/uninstall.cmake")
    include(cmake/tests.cmake)
endif()

file(GLOB binding_sources CONFIGURE_DEPENDS python/energymod/bindings/*.cc)
foreach(source ${binding_sources})
    get_filename_component(name ${source} NAME_WE)
    pybind11_add_module(${name} ${source})
    target_link_libraries(${name} PRIVATE kernels)
    install(TARGETS ${name} DESTINATION ${package_dir}/_kernels)
endforeach()

install(DIRECTORY python/energymod/ DESTINATION ${package_dir}
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc DESTINATION ${package_dir})
