id: energymod_link_decoder
label: Link Decoder
category: '[Energy Modulation]/3 Any Link'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'energymod_link_0'
-   id: soft
    label: Input
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Soft bits, Byte symbols]
    hide: ${ 'part' if soft else 'none' }
-   id: length_tag_key
    label: Length Tag Key
    category: Advanced
    dtype: string
    default: 'packet_len'
    hide: part

inputs:
-   domain: stream
    dtype: ${ 'float' if soft else 'byte' }

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(link, energymod.Link)  # Give the ID of a Link block. }'
- "${ getattr(link, 'code', 1)  # Give the link a code. }"

templates:
    imports: from gnuradio import energymod
    make: energymod.link_decoder(${link}, soft=${soft}, length_tag_key=${length_tag_key})
    callbacks:
    - set_link(${link})

documentation: |-
    Decodes the code of a Link. It turns the output of Link Detector into bits, one a byte, a \
    frame at a time. The stream must start with the first symbol of Link Encoder.

    Link: the ID of a Link block. Its code and levels cannot change while the flowgraph runs.
    Input: set Link Detector's output to the same. Byte symbols cost about 2 dB against soft bits.
    Length Tag Key: tags of this name are rescaled to the output's rate.

file_format: 1
