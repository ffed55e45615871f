id: energymod_link_encoder
label: Link Encoder
category: '[Energy Modulation]/3 Any Link'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'energymod_link_0'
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
    dtype: byte

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(link, energymod.Link)  # Give the ID of a Link block. }'
- "${ getattr(link, 'code', 1)  # Give the link a code. }"

templates:
    imports: from gnuradio import energymod
    make: energymod.link_encoder(${link}, length_tag_key=${length_tag_key})
    callbacks:
    - set_link(${link})

documentation: |-
    Applies the code of a Link: convolutional, LDPC or your own. It turns bits, one a byte, into \
    symbols for Link Modulator. Bits wait until they fill a frame, and zeros fill the last frame \
    when the stream ends.

    Link: the ID of a Link block. Its code and levels cannot change while the flowgraph runs.
    Length Tag Key: tags of this name are rescaled to the output's rate.

file_format: 1
