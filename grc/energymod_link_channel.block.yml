id: energymod_link_channel
label: Link Channel
category: '[Energy Modulation]/3 Any Link'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'energymod_link_0'
-   id: seed
    label: Seed
    dtype: raw
    default: 'None'
    hide: ${ 'part' if seed is None else 'none' }
-   id: buffer_bytes
    label: Buffer (bytes)
    category: Advanced
    dtype: int
    default: '2**22'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ getattr(link, 'users', 1) }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ getattr(link, '_columns', 1) }

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(link, energymod.Link)  # Give the ID of a Link block. }'
- "${ seed is None or seed == int(seed) and 0 <= seed < 2**64  # seed must be a whole number from 0 to 2**64 - 1, or None. }"
- ${ 1 <= buffer_bytes <= 2**30 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.link_channel(
            ${link},
            seed=${seed},
            buffer_bytes=${buffer_bytes},
        )
    callbacks:
    - set_link(${link})

documentation: |-
    The channel of a Link: its fading, echoes and noise, and then each radio's phase noise, \
    carrier offset, gain and quantiser. Each input sample gives a vector with one value an antenna. \
    For the coherent receiver, the true gains follow in a second half. The link's own stages run here.

    Link: the ID of a Link block. The channel follows its sliders with no jump.
    Seed: fixes every sample. None draws one and logs it.
    Buffer: the size of the buffer after this block. Smaller means less latency and less speed.

file_format: 1
