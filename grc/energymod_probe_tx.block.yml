id: energymod_probe_tx
label: Probe Transmitter
category: '[Energy Modulation]/7 Measurement'
flags: [python]

parameters:
-   id: constellation
    label: Constellation
    dtype: raw
    default: 'energymod_constellation_0'
-   id: symbols
    label: Symbols
    dtype: raw
    default: 'None'
    hide: ${ 'part' if symbols is None else 'none' }
-   id: pilot_period
    label: Pilot Period
    dtype: int
    default: '64'
    hide: part
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '8'
-   id: peak
    label: Peak
    dtype: real
    default: '0.7'
-   id: pad_to
    label: Pad To (samples)
    dtype: int
    default: '0'
    hide: ${ 'none' if pad_to else 'part' }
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

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(constellation, energymod.Constellation)  # Give the ID of an Energy Constellation block. }'
- ${ symbols is None or 1 <= symbols <= 5 * 10**7 }
- ${ 4 <= pilot_period <= 2048 }
- "${ samples_per_symbol in range(4, 257, 4)  # samples_per_symbol must be a multiple of 4, up to 256. }"
- "${ 0 < peak < 1  # peak must be above 0 and below 1, which is full scale. }"
- ${ 0 <= pad_to <= 2**24 }
- ${ 1 <= buffer_bytes <= 2**30 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.probe_tx(
            ${constellation},
            symbols=${symbols},
            pilot_period=${pilot_period},
            samples_per_symbol=${samples_per_symbol},
            peak=${peak},
            pad_to=${pad_to},
            buffer_bytes=${buffer_bytes},
            length_tag_key=${length_tag_key},
        )

documentation: |-
    Sends a known pattern in any constellation, in tagged bursts, for a Probe Receiver or for \
    energymod measure. The signal lies a quarter of the sample rate above the centre frequency.

    Constellation: the ID of an Energy Constellation block.
    Symbols: how many data symbols to send before the stream ends, or None for no end.
    Pilot Period: how often the tracking receiver gets pilots, in symbols.
    Samples/Symbol: a multiple of 4, the same at both ends. A level lasts three times as long.
    Peak: the top level's amplitude, below the full scale of 1.
    Pad To: for a radio that sends only full buffers, their length.
    Buffer: smaller means less latency and less speed.
    Length Tag Key: the name of the tag that gives a burst's length.

file_format: 1
