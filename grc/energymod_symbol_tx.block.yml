id: energymod_symbol_tx
label: Symbol Transmitter
category: '[Energy Modulation]/6 Radios'
flags: [python]

parameters:
-   id: burst_symbols
    label: Burst (symbols)
    dtype: int
    default: '4096'
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '8'
-   id: peak
    label: Peak
    dtype: real
    default: '0.7'
    hide: part
-   id: headroom_db
    label: Headroom (dB)
    dtype: real
    default: '12.0'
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

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ energymod.explain_asserts() }
- ${ 1 <= burst_symbols <= 32768 }
- "${ samples_per_symbol in range(4, 257, 4)  # samples_per_symbol must be a multiple of 4, up to 256. }"
- "${ 0 < peak < 1  # peak must be above 0 and below 1, which is full scale. }"
- ${ 0 <= headroom_db <= 40 }
- ${ 0 <= pad_to <= 2**24 }
- ${ 1 <= buffer_bytes <= 2**30 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.symbol_tx(
            burst_symbols=${burst_symbols},
            samples_per_symbol=${samples_per_symbol},
            peak=${peak},
            headroom_db=${headroom_db},
            pad_to=${pad_to},
            buffer_bytes=${buffer_bytes},
            length_tag_key=${length_tag_key},
        )

documentation: |-
    Sends any scheme's symbols by radio: complex values with a mean power of 1, in tagged bursts. \
    With Symbol Receiver, it stands where SIMO Channel stands. The signal lies a quarter of the \
    sample rate above the centre frequency.

    Burst: how many values go in one. A shorter one arrives sooner, but each takes 906 more symbols.
    Samples/Symbol: a multiple of 4, the same at both ends.
    Peak: the largest amplitude, below the full scale of 1.
    Headroom: how far below the peak a value of magnitude 1 is sent. A value that would exceed \
    the peak is limited, and a Function Probe can read their count, clipped.
    Pad To: for a radio that sends only full buffers, their length.
    Buffer: smaller means less latency and less speed.
    Length Tag Key: the name of the tag that gives a burst's length.

file_format: 1
