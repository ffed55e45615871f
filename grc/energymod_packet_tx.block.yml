id: energymod_packet_tx
label: Packet Transmitter
category: '[Energy Modulation]/5 Packets'
flags: [python]

parameters:
-   id: levels
    label: Levels
    dtype: int
    default: '2'
    options: ['2', '4', '8']
-   id: fec
    label: Error Correction
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['On', 'Off']
-   id: code
    label: Code
    dtype: raw
    default: 'None'
    options: ['None', "'ldpc'", "'ldpc:1/5'", "'ldpc:3/4'"]
    option_labels: [Default, LDPC 1/2, LDPC 1/5, LDPC 3/4]
    hide: ${ 'part' if code is None else 'none' }
-   id: constellation
    label: Constellation
    dtype: raw
    default: 'None'
    hide: ${ 'part' if constellation is None else 'none' }
-   id: source
    label: Source Address
    dtype: int
    default: '0'
    hide: ${ 'none' if source else 'part' }
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '8'
-   id: shaping
    label: Shaping
    dtype: real
    default: '0.5'
    hide: part
-   id: peak
    label: Peak
    dtype: real
    default: '0.7'
-   id: pad_to
    label: Pad To (samples)
    dtype: int
    default: '0'
    hide: ${ 'none' if pad_to else 'part' }
-   id: queue_bytes
    label: Queue (bytes)
    category: Advanced
    dtype: int
    default: '2**24'
    hide: part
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
-   domain: message
    id: in

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ energymod.explain_asserts() }
- ${ energymod.Modem(levels=levels, fec=fec, code=code, constellation=constellation) }
- ${ 0 <= source <= 65535 }
- "${ samples_per_symbol in range(4, 257, 4)  # samples_per_symbol must be a multiple of 4, up to 256. }"
- ${ 0 <= shaping <= 1 }
- "${ 0 < peak < 1  # peak must be above 0 and below 1, which is full scale. }"
- ${ 0 <= pad_to <= 2**24 }
- ${ 1 <= queue_bytes <= 2**40 }
- ${ 1 <= buffer_bytes <= 2**30 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.packet_tx(
            levels=${levels},
            fec=${fec},
            code=${code},
            constellation=${constellation},
            source=${source},
            samples_per_symbol=${samples_per_symbol},
            shaping=${shaping},
            peak=${peak},
            pad_to=${pad_to},
            queue_bytes=${queue_bytes},
            buffer_bytes=${buffer_bytes},
            length_tag_key=${length_tag_key},
        )

documentation: |-
    Makes a burst of each PDU of up to 2,000 bytes, tagged with its length, tx_sob and tx_eob. \
    The signal lies a quarter of the sample rate above the centre frequency.

    Levels: of the payload. Each doubling needs 6 to 9 dB more SNR.
    Error Correction: whether the payload has a code. It is decoded with soft decisions.
    Code: the default is convolutional. Type another rate as 'ldpc:2/3', or your own subclass \
    of energymod.Code, which the receiver must be given too.
    Constellation: the ID of an Energy Constellation block, whose levels replace Levels. The \
    receiver must be given the same.
    Source Address: from 0 to 65,535. Receivers count packets by address.
    Samples/Symbol: a multiple of 4, the same at both ends. More makes up for few antennas.
    Shaping: the share of a symbol that the ramp between two levels takes.
    Peak: the largest amplitude, below the full scale of 1.
    Pad To: for a radio that sends only full buffers, their length. The last of a run of \
    bursts is filled with zeros to the end of a buffer.
    Queue: PDUs wait here for the link. Any more are dropped, and counted by dropped.
    Buffer: smaller means less latency and less speed.
    Length Tag Key: the name of the tag that gives a burst's length.

file_format: 1
