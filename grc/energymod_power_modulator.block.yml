id: energymod_power_modulator
label: Power Modulator
category: '[Energy Modulation]/1 Energy Link'
flags: [python]

parameters:
-   id: constellation
    label: Constellation
    dtype: raw
    default: 'energymod_constellation_0'
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '1'
    hide: ${ 'part' if samples_per_symbol == 1 else 'none' }
-   id: amplitude
    label: Amplitude
    dtype: real
    default: '1.0'
    hide: ${ 'part' if amplitude == 1 else 'none' }
-   id: length_tag_key
    label: Length Tag Key
    category: Advanced
    dtype: string
    default: 'packet_len'
    hide: part

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(constellation, energymod.Constellation)  # Give the ID of an Energy Constellation block. }'
- ${ 1 <= samples_per_symbol <= 65536 }
- ${ 0 <= amplitude <= 1e9 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.power_modulator(
            ${constellation},
            samples_per_symbol=${samples_per_symbol},
            amplitude=${amplitude},
            length_tag_key=${length_tag_key},
        )
    callbacks:
    - set_constellation(${constellation})
    - set_amplitude(${amplitude})

documentation: |-
    Sends each byte symbol as a power level: Amplitude × √power, held for Samples/Symbol \
    samples.

    Symbols run from 0 to levels - 1. For packed bytes, put Repack Bits before this block.

    Constellation: the ID of an Energy Constellation block.
    Amplitude: the top level is above 1, so before a radio use less than 1/√(top power).
    Length Tag Key: tags of this name are rescaled to the output's rate.

file_format: 1
