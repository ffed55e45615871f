id: energymod_ml_detector
label: Noncoherent ML Detector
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
-   id: streams
    label: Input
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [One vector, One stream an antenna]
    hide: part
-   id: buffer_bytes
    label: Buffer (bytes)
    category: Advanced
    dtype: int
    default: '2**22'
    hide: part
-   id: length_tag_key
    label: Length Tag Key
    category: Advanced
    dtype: string
    default: 'packet_len'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ 1 if streams else antennas }
    multiplicity: ${ min(antennas, 1024) if streams else 1 }

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(constellation, energymod.Constellation)  # Give the ID of an Energy Constellation block. }'
- '${ isinstance(channel, energymod.Channel)  # Give the ID of a Channel Statistics block. }'
- "${ not channel or isinstance(channel.fading, (energymod.Rayleigh, energymod.Rician, energymod.Measured))  # The ML detector needs a Rayleigh, Rician or measured channel. }"
- ${ 1 <= antennas <= 65536 }
- "${ not channel or antennas <= getattr(channel.fading, 'antennas', antennas)  # The measurement has fewer antennas. }"
- "${ not channel or antennas in getattr(channel.correlation, 'shape', [antennas])  # The covariance is of another size. }"
- "${ not channel or channel.correlation is None or antennas <= 4096  # A correlated channel has at most 4,096 antennas. }"
- "${ not streams or antennas <= 1024  # Separate streams are for at most 1,024 antennas. Use one vector. }"
- ${ 1 <= samples_per_symbol <= 65536 }
- ${ 1 <= buffer_bytes <= 2**30 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.ml_detector(
            ${constellation},
            ${channel},
            ${antennas},
            samples_per_symbol=${samples_per_symbol},
            streams=${streams},
            buffer_bytes=${buffer_bytes},
            length_tag_key=${length_tag_key},
        )
    callbacks:
    - set_constellation(${constellation})
    - set_channel(${channel})

documentation: |-
    Decides on the likeliest power level from the channel's mean and covariance, with no \
    channel estimate. It takes the place of Energy Detector and Threshold Slicer, and beats \
    them on correlated antennas or with a line of sight.

    Constellation: the ID of the modulator's Energy Constellation block. Its thresholds play \
    no part.
    Channel: the ID of the Channel Statistics block that the detector assumes: Rayleigh, \
    Rician or complex measured gains.
    Input: one vector of all antennas, or one stream an antenna as a multi-channel radio gives \
    them.
    Buffer: the least size of the buffer before this block. Smaller means less latency and \
    less speed.
    Length Tag Key: tags of this name are rescaled to the output's rate.

file_format: 1
