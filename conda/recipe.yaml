# Build with: rattler-build build --recipe conda --channel conda-forge
package:
  name: gr-energymod
  version: 1.2.0

source:
  path: ..

build:
  number: 0
  skip: win
  script:
    - >-
      cmake -G Ninja -S . -B build/conda ${CMAKE_ARGS} -DCMAKE_INSTALL_PREFIX="$PREFIX"
      -DPython_EXECUTABLE="$PYTHON" -DGR_PYTHON_DIR="${SP_DIR#"$PREFIX"/}"
    - cmake --build build/conda --parallel "$CPU_COUNT"
    - cmake --install build/conda

requirements:
  build:
    - ${{ compiler('cxx') }}
    - ${{ stdlib('c') }}
    - cmake
    - ninja
  host:
    - libhwy
    - pybind11
    - python
  # The kernels link neither GNU Radio nor NumPy, so one build serves every release of both.
  run:
    - gnuradio-core >=3.10.5,<3.11
    - h5py >=3.7
    - matplotlib-base >=3.6
    - numpy >=1.24
    - python
    - pyzmq >=24
    - scipy >=1.10
    - tqdm >=4.64

tests:
  - script:
      - python tests/qa_module.py
      - energymod simulate --levels 4 --antennas 16 --snr-db 10 --symbols 1e5 --seed 1
    files:
      source:
        - tests/qa_module.py

about:
  summary: Energy-based modulation for noncoherent massive SIMO, as a GNU Radio module
  license: GPL-3.0-or-later
  license_file: LICENSE
