id: energymod_energy_detector
label: Energy Detector
category: '[Energy Modulation]/1 Energy Link'
flags: [python]

parameters:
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
    dtype: float

asserts:
- ${ energymod.explain_asserts() }
- ${ 1 <= antennas <= 65536 }
- "${ not streams or antennas <= 1024  # Separate streams are for at most 1,024 antennas. Use one vector. }"
- ${ 1 <= samples_per_symbol <= 65536 }
- ${ 1 <= buffer_bytes <= 2**30 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.energy_detector(
            ${antennas},
            samples_per_symbol=${samples_per_symbol},
            streams=${streams},
            buffer_bytes=${buffer_bytes},
            length_tag_key=${length_tag_key},
        )

documentation: |-
    Puts out one float a symbol: the mean of |y|² over the antennas and over the symbol's \
    samples. Symbols are counted from the stream's first sample.

    Input: one vector of all antennas, or one stream an antenna as a multi-channel radio gives \
    them.
    Buffer: the least size of the buffer before this block. Smaller means less latency and \
    less speed.
    Length Tag Key: tags of this name are rescaled to the output's rate.

file_format: 1
