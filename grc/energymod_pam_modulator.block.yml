id: energymod_pam_modulator
label: PAM Modulator
category: '[Energy Modulation]/Superseded by Any Link'
flags: [python]

parameters:
-   id: levels
    label: Levels
    dtype: int
    default: '8'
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
-   id: amplitude
    label: Amplitude
    dtype: real
    default: '1.0'
    hide: ${ 'part' if amplitude == 1 else 'none' }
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

asserts:
- ${ energymod.explain_asserts() }
- ${ 2 <= levels <= 256 }
- ${ 1 <= samples_per_symbol <= 65536 }
- ${ 1 <= pilot_spacing <= 10**12 }
- "${ pilot_spacing % samples_per_symbol == 0  # pilot_spacing must hold whole symbols. }"
- ${ 0 <= pilots <= 65536 }
- '${ pilots < pilot_spacing / samples_per_symbol  # The pilots must leave room for data. }'
- ${ 0 <= amplitude <= 1e9 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.pam_modulator(
            ${levels},
            pilot_spacing=${pilot_spacing},
            pilots=${pilots},
            samples_per_symbol=${samples_per_symbol},
            amplitude=${amplitude},
            length_tag_key=${length_tag_key},
        )
    callbacks:
    - set_amplitude(${amplitude})

documentation: |-
    Gray-labelled PAM of mean power 1 with pilots, for the PAM Detector: the coherent rival of \
    energy modulation.

    Pilot Spacing: the length of a frame in samples, pilots included.
    Pilots: symbols of amplitude 1 that open each frame. There may be none.
    Amplitude: scales the output.
    Length Tag Key: tags of this name are rescaled to the output's rate.

file_format: 1
