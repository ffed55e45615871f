id: energymod_radio_source
label: Radio Source
category: '[Energy Modulation]/6 Radios'
flags: [python, throttle]

parameters:
-   id: device
    label: Device
    dtype: string
    default: 'uhd:type=b200'
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: '2e6'
-   id: frequency
    label: Frequency (Hz)
    dtype: real
-   id: gain_db
    label: Gain (dB)
    dtype: real
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
-   id: lo_offset
    label: LO Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if lo_offset else 'part' }
-   id: port
    label: Connector
    dtype: string
    default: ''
    hide: ${ 'none' if port else 'part' }
-   id: reference
    label: Reference
    dtype: string
    default: ''
    hide: ${ 'none' if reference else 'part' }

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ antennas }

asserts:
- ${ energymod.explain_asserts() }
- "${ sample_rate > 0  # sample_rate must be above 0. }"
- ${ 1 <= antennas <= 1024 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.radio_source(
            ${device},
            ${sample_rate},
            ${frequency},
            ${gain_db},
            antennas=${antennas},
            lo_offset=${lo_offset},
            port=${port},
            reference=${reference},
        )
    callbacks:
    - set_frequency(${frequency})
    - set_gain_db(${gain_db})

documentation: |-
    Receives from a UHD or SoapySDR radio, with AGC off. Each setting is checked against the \
    radio's range and read back, and one that the radio does not take is an error.

    Device: uhd: or soapy:, then the driver's arguments, as in soapy:driver=lime. Two \
    of these blocks cannot share a radio, and two Plutos cannot share a flowgraph.
    Frequency, Gain: neither has a safe default. The gain is on the driver's own scale.
    Antennas: how many of the radio's channels to use.
    LO Offset: how far from the frequency the local oscillator is tuned.
    Connector: such as RX2. Empty leaves the driver's choice.
    Reference: the clock source, such as external. Empty leaves the radio's own.

file_format: 1
