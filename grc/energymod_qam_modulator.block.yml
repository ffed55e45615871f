# Written by scripts/link_definitions.py, from the declarations of the link's parameters.
id: energymod_qam_modulator
label: QAM Modulator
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
inputs:
- domain: stream
  dtype: byte
outputs:
- domain: stream
  dtype: complex
asserts:
- ${ energymod.explain_asserts() }
- '${ energymod.Link(**{''receiver'': ''qam'', ''levels'': levels, ''pilots'': pilots, ''pilot_spacing'':
  pilot_spacing, ''samples_per_symbol'': samples_per_symbol}) }'
templates:
  imports: from gnuradio import energymod
  make: 'energymod.link_modulator(energymod.Link(**{''receiver'': ''qam'', ''levels'': ${levels}, ''pilots'':
    ${pilots}, ''pilot_spacing'': ${pilot_spacing}, ''samples_per_symbol'': ${samples_per_symbol}}))'
  callbacks:
  - 'set_link(energymod.Link(**{''receiver'': ''qam'', ''levels'': ${levels}, ''pilots'': ${pilots}, ''pilot_spacing'':
    ${pilot_spacing}, ''samples_per_symbol'': ${samples_per_symbol}}))'
documentation: 'Square Gray QAM of 4, 16, 64 or 256 points, with pilots at the start of each pilot period.
  The detector estimates every antenna''s gain from them, for Rayleigh fading at the given SNR, and combines
  the antennas by it.


  Both ends count from the stream''s first symbol, and must agree on the parameters that they share. For
  soft bits, separate antenna streams or another channel, use Link and Link Detector.'
file_format: 1
