id: energymod_tracking_modulator
label: Tracking Modulator
category: '[Energy Modulation]/Superseded by Any Link'
flags: [python]

parameters:
-   id: constellation
    label: Constellation
    dtype: raw
    default: 'energymod_constellation_0'
-   id: pilot_spacing
    label: Pilot Spacing (samples)
    dtype: int
    default: '256'
-   id: pilots
    label: Pilots
    dtype: raw
    default: 'None'
    options: ['None']
    option_labels: [Automatic]
    hide: ${ 'part' if pilots is None else 'none' }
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
- ${ 1 <= pilot_spacing <= 10**12 }
- "${ pilot_spacing % samples_per_symbol == 0  # pilot_spacing must hold whole symbols. }"
- "${ pilots is None or pilots in range(2, 65537)  # pilots must be a whole number from 2 to 65,536, or None. }"
- '${ (pilots or 2) < pilot_spacing / samples_per_symbol  # The pilots must leave room for data. }'
- ${ 0 <= amplitude <= 1e9 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.tracking_modulator(
            ${constellation},
            pilot_spacing=${pilot_spacing},
            pilots=${pilots or None},
            samples_per_symbol=${samples_per_symbol},
            amplitude=${amplitude},
            length_tag_key=${length_tag_key},
        )
    callbacks:
    - set_constellation(${constellation})
    - set_amplitude(${amplitude})

documentation: |-
    A Power Modulator that opens each frame with pilots for the Tracking Slicer. The pilots \
    alternate between the top and the bottom level, and come out of the same power budget.

    Constellation: the ID of an Energy Constellation block, best with the design Least SER for \
    the tracking receiver.
    Pilot Spacing: the length of a frame in samples, pilots included.
    Pilots: symbols a frame, 2 or more. Automatic takes 2 to 8, by the frame's length.
    Amplitude: scales the output.
    Length Tag Key: tags of this name are rescaled to the output's rate.

file_format: 1
