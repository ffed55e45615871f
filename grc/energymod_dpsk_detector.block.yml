# Written by scripts/link_definitions.py, from the declarations of the link's parameters.
id: energymod_dpsk_detector
label: DPSK Detector
category: '[Energy Modulation]/Superseded by Any Link'
flags:
- python
parameters:
- id: levels
  label: Levels
  default: '4'
  dtype: int
- id: pilot_spacing
  label: Pilot Spacing
  default: '1024'
  dtype: int
- id: samples_per_symbol
  label: Samples Per Symbol
  default: '1'
  dtype: int
  hide: ${ 'part' if samples_per_symbol == 1 else 'none' }
- id: antennas
  label: Antennas
  default: '16'
  dtype: int
inputs:
- domain: stream
  dtype: complex
  vlen: ${ antennas }
outputs:
- domain: stream
  dtype: byte
asserts:
- ${ energymod.explain_asserts() }
- '${ energymod.Link(**{''receiver'': ''dpsk'', ''levels'': levels, ''pilot_spacing'': pilot_spacing,
  ''samples_per_symbol'': samples_per_symbol, ''antennas'': antennas}) }'
templates:
  imports: from gnuradio import energymod
  make: 'energymod.link_detector(energymod.Link(**{''receiver'': ''dpsk'', ''levels'': ${levels}, ''pilot_spacing'':
    ${pilot_spacing}, ''samples_per_symbol'': ${samples_per_symbol}, ''antennas'': ${antennas}}))'
  callbacks:
  - 'set_link(energymod.Link(**{''receiver'': ''dpsk'', ''levels'': ${levels}, ''pilot_spacing'': ${pilot_spacing},
    ''samples_per_symbol'': ${samples_per_symbol}, ''antennas'': ${antennas}}))'
documentation: 'Each byte symbol turns the phase by a multiple of 2π/Levels, and one reference symbol
  opens each pilot period. The detector sums y(t)·conj(y(t − 1)) over the antennas. In block fading, set
  Pilot Spacing to the coherence.


  Both ends count from the stream''s first symbol, and must agree on the parameters that they share. For
  soft bits, separate antenna streams or another channel, use Link and Link Detector.'
file_format: 1
