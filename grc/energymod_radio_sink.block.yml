id: energymod_radio_sink
label: Radio Sink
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
-   id: length_tag_key
    label: Length Tag Key
    category: Advanced
    dtype: string
    default: 'packet_len'
    hide: part

inputs:
-   domain: stream
    dtype: complex

asserts:
- ${ energymod.explain_asserts() }
- "${ sample_rate > 0  # sample_rate must be above 0. }"

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.radio_sink(
            ${device},
            ${sample_rate},
            ${frequency},
            ${gain_db},
            lo_offset=${lo_offset},
            port=${port},
            reference=${reference},
            length_tag_key=${length_tag_key},
        )
    callbacks:
    - set_frequency(${frequency})
    - set_gain_db(${gain_db})

documentation: |-
    Transmits through a UHD or SoapySDR radio. Each setting is checked against the radio's range \
    and read back before a sample is sent, and one that the radio does not take is an error.

    Device: uhd: or soapy:, then the driver's arguments, as in soapy:driver=lime.
    Frequency, Gain: neither has a safe default. The gain is on the driver's own scale.
    LO Offset: how far from the frequency the local oscillator is tuned.
    Connector: such as TX/RX. Empty leaves the driver's choice.
    Reference: the clock source, such as external. Empty leaves the radio's own.
    Length Tag Key: the tag that gives a burst's length. Empty means an unbroken stream.

file_format: 1
