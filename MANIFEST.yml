title: gr-energymod
version: 1.2.0
brief: Energy-based modulation for noncoherent massive SIMO
tags:
  - sdr
  - MIMO
  - noncoherent
  - modulation
  - channel model
author:
  - The gr-energymod developers
copyright_owner:
  - The gr-energymod developers
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  One antenna sends information in its power level, and a receiver with many antennas averages
  their energy, with no channel estimate. The module designs the levels, gives their exact error
  rates, simulates links in flowgraphs and sweeps, and has a packet modem that combines radios
  which share no clock.
file_format: 1
