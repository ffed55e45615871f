cmake_minimum_required(VERSION 3.18)
project(gr-energymod LANGUAGES CXX)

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

# GNU Radio belongs to the distribution's Python, which may not be first on PATH.
if(NOT SKBUILD AND NOT Python_EXECUTABLE AND EXISTS /usr/bin/python3)
    set(Python_EXECUTABLE /usr/bin/python3)
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

find_path(HWY_INCLUDE_DIR hwy/highway.h)
find_library(HWY_LIBRARY hwy)
if(NOT HWY_INCLUDE_DIR OR NOT HWY_LIBRARY)
    message(FATAL_ERROR "Google Highway was not found. On Debian: sudo apt install libhwy-dev")
endif()

file(GLOB kernel_sources CONFIGURE_DEPENDS lib/*.cc)
add_library(kernels STATIC ${kernel_sources})
target_include_directories(kernels PUBLIC include PRIVATE lib)
target_include_directories(kernels SYSTEM PRIVATE ${HWY_INCLUDE_DIR})
target_link_libraries(kernels PUBLIC ${HWY_LIBRARY})
# No implicit fused multiply-adds: a value must not depend on which loop computed it.
# No strict aliasing: GCC before 12.3 miscompiles Highway's portable target with it.
target_compile_options(kernels PRIVATE -Wall -Wextra -ffp-contract=off -fno-strict-aliasing)

if(SKBUILD)
    set(package_dir gnuradio/energymod)
else()
    set(GR_PYTHON_DIR "lib/python${Python_VERSION_MAJOR}.${Python_VERSION_MINOR}/dist-packages"
        CACHE STRING "Where Python packages go, relative to the prefix")
    set(package_dir ${GR_PYTHON_DIR}/gnuradio/energymod)
    configure_file(cmake/energymod.in energymod @ONLY)
    install(PROGRAMS ${CMAKE_BINARY_DIR}/energymod DESTINATION bin)
    install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks)
    install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/energymod
            PATTERN __pycache__ EXCLUDE)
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
