id: energymod_tracking_slicer
label: Tracking Slicer
category: '[Energy Modulation]/Superseded by Any Link'
flags: [python]

parameters:
-   id: constellation
    label: Constellation
    dtype: raw
    default: 'energymod_constellation_0'
-   id: antennas
    label: Antennas
    dtype: int
    default: '100'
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
-   id: memory
    label: Memory (symbols)
    dtype: real
    default: '64'
    hide: part
-   id: soft
    label: Output
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Symbols, Soft bits]
-   id: scale
    label: Scale
    dtype: real
    default: '1.0'
    hide: ${ 'none' if soft else 'all' }
-   id: tag_estimates
    label: Tag Estimates
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: length_tag_key
    label: Length Tag Key
    category: Advanced
    dtype: string
    default: 'packet_len'
    hide: part

inputs:
-   domain: stream
    dtype: float

outputs:
-   domain: stream
    dtype: ${ 'float' if soft else 'byte' }

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(constellation, energymod.Constellation)  # Give the ID of an Energy Constellation block. }'
- ${ 1 <= antennas <= 65536 }
- ${ 1 <= samples_per_symbol <= 65536 }
- ${ 1 <= pilot_spacing <= 10**12 }
- "${ pilot_spacing % samples_per_symbol == 0  # pilot_spacing must hold whole symbols. }"
- "${ pilots is None or pilots in range(2, 65537)  # pilots must be a whole number from 2 to 65,536, or None. }"
- '${ (pilots or 2) < pilot_spacing / samples_per_symbol  # The pilots must leave room for data. }'
- ${ 2 <= memory <= 1e9 }
- ${ 1e-6 <= scale <= 1e6 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.tracking_slicer(
            ${constellation},
            ${antennas},
            pilot_spacing=${pilot_spacing},
            pilots=${pilots or None},
            samples_per_symbol=${samples_per_symbol},
            memory=${memory},
            soft=${soft},
            scale=${scale},
            tag_estimates=${tag_estimates},
            length_tag_key=${length_tag_key},
        )
    callbacks:
    - set_constellation(${constellation})
    - set_memory(${memory})
    - set_scale(${scale})

documentation: |-
    Slices the energies of a Tracking Modulator, on any scale. Each frame's pilots give the \
    array's gain and the noise power, and every decision refines them. The stream must start \
    on a frame's first symbol.

    Constellation, Pilot Spacing, Pilots, Samples/Symbol: as the modulator's.
    Antennas: as the Energy Detector's.
    Memory: the symbols over which old decisions are forgotten. Lower it for a moving channel.
    Output: byte symbols, or log-likelihood ratios as the Soft Slicer gives them.
    Scale: multiplies the ratios. GNU Radio's convolutional decoder saturates at ±2.67, and \
    does best with 0.25.
    Tag Estimates: tag each frame's last data symbol with "gain" and "noise_power".
    Length Tag Key: tags of this name are rescaled to the output's rate.

file_format: 1
