id: energymod_pam_detector
label: PAM Detector
category: '[Energy Modulation]/Superseded by Any Link'
flags: [python]

parameters:
-   id: levels
    label: Levels
    dtype: int
    default: '8'
-   id: channel
    label: Channel
    dtype: raw
    default: 'energymod_channel_0'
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
    dtype: int
    default: '1'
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
- ${ 2 <= levels <= 256 }
- '${ isinstance(channel, energymod.Channel)  # Give the ID of a Channel Statistics block. }'
- ${ 1 <= antennas <= 65536 }
- "${ not channel or antennas <= getattr(channel.fading, 'antennas', antennas)  # The measurement has fewer antennas. }"
- "${ not channel or antennas in getattr(channel.correlation, 'shape', [antennas])  # The covariance is of another size. }"
- "${ not channel or channel.correlation is None or antennas <= 4096  # A correlated channel has at most 4,096 antennas. }"
- "${ not streams or antennas <= 1024  # Separate streams are for at most 1,024 antennas. Use one vector. }"
- ${ 1 <= samples_per_symbol <= 65536 }
- ${ 1 <= pilot_spacing <= 10**12 }
- "${ pilot_spacing % samples_per_symbol == 0  # pilot_spacing must hold whole symbols. }"
- ${ 0 <= pilots <= 65536 }
- '${ pilots < pilot_spacing / samples_per_symbol  # The pilots must leave room for data. }'
- ${ 1 <= buffer_bytes <= 2**30 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.pam_detector(
            ${levels},
            ${channel},
            ${antennas},
            pilot_spacing=${pilot_spacing},
            pilots=${pilots},
            samples_per_symbol=${samples_per_symbol},
            streams=${streams},
            buffer_bytes=${buffer_bytes},
            length_tag_key=${length_tag_key},
        )
    callbacks:
    - set_channel(${channel})

documentation: |-
    The coherent receiver for a PAM Modulator. Each frame's pilots give an MMSE estimate of \
    every antenna's gain, by which the antennas are combined. The stream must start on a \
    frame's first sample.

    Levels, Pilot Spacing, Pilots, Samples/Symbol: as the modulator's.
    Channel: the ID of a Channel Statistics block, the estimator's prior.
    Input: one vector of all antennas, or one stream an antenna as a multi-channel radio gives \
    them.
    Buffer: the least size of the buffer before this block. Smaller means less latency and \
    less speed.
    Length Tag Key: tags of this name are rescaled to the output's rate.

file_format: 1
