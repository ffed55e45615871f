# Written by scripts/link_definitions.py, from the declarations of the link's parameters.
id: energymod_qam_detector
label: QAM Detector
category: '[Energy Modulation]/Superseded by Any Link'
flags:
- python
parameters:
- id: levels
  label: Levels
  default: '16'
  dtype: int
- id: pilots
  label: Pilots
  default: '1'
  dtype: int
- id: pilot_spacing
  label: Pilot Spacing
  default: '32'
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
- id: snr_db
  label: SNR (dB)
  default: '10'
  dtype: real
inputs:
- domain: stream
  dtype: complex
  vlen: ${ antennas }
outputs:
- domain: stream
  dtype: byte
asserts:
- ${ energymod.explain_asserts() }
- '${ energymod.Link(**{''receiver'': ''qam'', ''levels'': levels, ''pilots'': pilots, ''pilot_spacing'':
  pilot_spacing, ''samples_per_symbol'': samples_per_symbol, ''antennas'': antennas, ''snr_db'': snr_db})
  }'
templates:
  imports: from gnuradio import energymod
  make: 'energymod.link_detector(energymod.Link(**{''receiver'': ''qam'', ''levels'': ${levels}, ''pilots'':
    ${pilots}, ''pilot_spacing'': ${pilot_spacing}, ''samples_per_symbol'': ${samples_per_symbol}, ''antennas'':
    ${antennas}, ''snr_db'': ${snr_db}}))'
  callbacks:
  - 'set_link(energymod.Link(**{''receiver'': ''qam'', ''levels'': ${levels}, ''pilots'': ${pilots}, ''pilot_spacing'':
    ${pilot_spacing}, ''samples_per_symbol'': ${samples_per_symbol}, ''antennas'': ${antennas}, ''snr_db'':
    ${snr_db}}))'
documentation: 'Square Gray QAM of 4, 16, 64 or 256 points, with pilots at the start of each pilot period.
  The detector estimates every antenna''s gain from them, for Rayleigh fading at the given SNR, and combines
  the antennas by it.


  Both ends count from the stream''s first symbol, and must agree on the parameters that they share. For
  soft bits, separate antenna streams or another channel, use Link and Link Detector.'
file_format: 1
