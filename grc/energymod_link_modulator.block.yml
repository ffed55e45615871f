id: energymod_link_modulator
label: Link Modulator
category: '[Energy Modulation]/3 Any Link'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: 'energymod_link_0'
-   id: spectra
    label: Output
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Samples, Subcarriers for an inverse FFT]
    hide: ${ 'none' if spectra else 'part' }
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
    vlen: ${ (getattr(link, 'subcarriers', 1) or 1) if spectra else getattr(link, 'users', 1) }

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(link, energymod.Link)  # Give the ID of a Link block. }'
- "${ not spectra or getattr(link, 'subcarriers', 1)  # Give the link subcarriers. }"

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.link_modulator(
            ${link},
            spectra=${spectra},
            length_tag_key=${length_tag_key},
        )
    callbacks:
    - set_link(${link})

documentation: |-
    The transmitter of a Link, whatever its scheme: energy, DPSK, QAM or your own. It turns byte \
    symbols into samples of mean power 1, and adds the scheme's pilots. Several users' bytes \
    come in turn, and their samples go out as a vector.

    Link: the ID of a Link block. A new link takes over at the next pilot period, and must have \
    the same antennas, symbol length, pilots and subcarriers.
    Output: with OFDM, this block can leave the inverse FFT (not shifted, no window) and the \
    Cyclic Prefixer to GNU Radio's own blocks. The prefix must be one less than the link's taps.
    Length Tag Key: tags of this name are rescaled to the output's rate.

file_format: 1
