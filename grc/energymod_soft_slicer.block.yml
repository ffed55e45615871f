id: energymod_soft_slicer
label: Soft Slicer
category: '[Energy Modulation]/4 More Stages'
flags: [python]

parameters:
-   id: constellation
    label: Constellation
    dtype: raw
    default: 'energymod_constellation_0'
-   id: channel
    label: Channel
    dtype: raw
    default: 'energymod_channel_0'
-   id: antennas
    label: Antennas
    dtype: int
    default: '100'
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '1'
    hide: ${ 'part' if samples_per_symbol == 1 else 'none' }
-   id: scale
    label: Scale
    dtype: real
    default: '1.0'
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
    dtype: float

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(constellation, energymod.Constellation)  # Give the ID of an Energy Constellation block. }'
- '${ isinstance(channel, energymod.Channel)  # Give the ID of a Channel Statistics block. }'
- ${ 1 <= antennas <= 65536 }
- "${ not channel or antennas <= getattr(channel.fading, 'antennas', antennas)  # The measurement has fewer antennas. }"
- "${ not channel or antennas in getattr(channel.correlation, 'shape', [antennas])  # The covariance is of another size. }"
- "${ not channel or channel.correlation is None or antennas <= 4096  # A correlated channel has at most 4,096 antennas. }"
- ${ 1 <= samples_per_symbol <= 65536 }
- ${ 1e-6 <= scale <= 1e6 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.soft_slicer(
            ${constellation},
            ${channel},
            ${antennas},
            samples_per_symbol=${samples_per_symbol},
            scale=${scale},
            length_tag_key=${length_tag_key},
        )
    callbacks:
    - set_constellation(${constellation})
    - set_channel(${channel})
    - set_scale(${scale})

documentation: |-
    Turns each energy into one log-likelihood ratio for each bit of the symbol, the most \
    significant first. Positive means 1, as the FEC decoders expect.

    Constellation: the ID of the modulator's Energy Constellation block.
    Channel: the ID of the Channel Statistics block that the ratios assume.
    Antennas, Samples/Symbol: as the Energy Detector's.
    Scale: multiplies the ratios. GNU Radio's convolutional decoder saturates at ±2.67, and \
    does best with 0.25.
    Length Tag Key: tags of this name are rescaled to the output's rate.

file_format: 1
