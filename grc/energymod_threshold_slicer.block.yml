id: energymod_threshold_slicer
label: Threshold Slicer
category: '[Energy Modulation]/1 Energy Link'
flags: [python]

parameters:
-   id: constellation
    label: Constellation
    dtype: raw
    default: 'energymod_constellation_0'

inputs:
-   domain: stream
    dtype: float

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(constellation, energymod.Constellation)  # Give the ID of an Energy Constellation block. }'

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.threshold_slicer(
            ${constellation},
        )
    callbacks:
    - set_constellation(${constellation})

documentation: |-
    Turns each energy into the byte symbol of its region. An energy exactly on a threshold \
    goes to the lower level.

    The energies must be on the constellation's scale: mean channel gain 1, noise included. \
    Where the gain is unknown, use the Tracking Slicer.

    Constellation: the ID of the modulator's Energy Constellation block.

file_format: 1
