id: energymod_link_detector
label: Link Detector
category: '[Energy Modulation]/3 Any Link'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'energymod_link_0'
-   id: soft
    label: Output
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Byte symbols, Soft bits]
    hide: ${ 'none' if soft else 'part' }
-   id: streams
    label: Input
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [One vector, One stream an antenna]
    hide: ${ 'none' if streams else 'part' }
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
    vlen: ${ 1 if streams else getattr(link, '_columns', 1) }
    multiplicity: ${ min(getattr(link, '_columns', 1), 1024) if streams else 1 }

outputs:
-   domain: stream
    dtype: ${ 'float' if soft else 'byte' }

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(link, energymod.Link)  # Give the ID of a Link block. }'
- "${ not streams or getattr(link, '_columns', 1) <= 1024  # Separate streams are for at most 1,024 antennas. Use one vector. }"
- "${ not soft or getattr(link, '_has_llrs', 1)  # This link's receiver gives only decisions, and no soft bits. }"
- ${ 1 <= buffer_bytes <= 2**30 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.link_detector(
            ${link},
            soft=${soft},
            streams=${streams},
            buffer_bytes=${buffer_bytes},
            length_tag_key=${length_tag_key},
        )
    callbacks:
    - set_link(${link})

documentation: |-
    The receiver of a Link, whatever its scheme: energy, DPSK, QAM or your own. The stream must \
    start on the first sample that Link Modulator sent. With OFDM it removes the prefix and takes \
    each antenna's FFT.

    Link: the ID of a Link block. A new link takes over at the next pilot period, and must have \
    the same antennas, symbol length, pilots and subcarriers.
    Output: soft bits are ln P(1)/P(0), the most significant first.
    Input: one vector of all antennas, or one stream an antenna as a multi-channel radio gives \
    them.
    Buffer: the least size of the buffer before this block. Smaller means less latency and \
    less speed.
    Length Tag Key: tags of this name are rescaled to the output's rate.

file_format: 1
