id: energymod_packet_framer
label: Packet Framer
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
-   id: queue_bytes
    label: Queue (bytes)
    category: Advanced
    dtype: int
    default: '2**24'
    hide: part

inputs:
-   domain: message
    id: in

outputs:
-   domain: message
    id: out
    optional: true

asserts:
- ${ energymod.explain_asserts() }
- ${ energymod.Modem(levels=levels, fec=fec, code=code, constellation=constellation) }
- ${ 0 <= source <= 65535 }
- ${ 1 <= queue_bytes <= 2**40 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.packet_framer(
            levels=${levels},
            fec=${fec},
            code=${code},
            constellation=${constellation},
            source=${source},
            queue_bytes=${queue_bytes},
        )

documentation: |-
    The first stage of Packet Transmitter: makes each PDU of bytes into a PDU of the byte \
    symbols of its whole frame.

    Levels: of the payload. Each doubling needs 6 to 9 dB more SNR.
    Error Correction: whether the payload has a code. It is decoded with soft decisions.
    Code: the default is convolutional. Type another rate as 'ldpc:2/3', or your own subclass \
    of energymod.Code, which the receiver must be given too.
    Constellation: the ID of an Energy Constellation block, whose levels replace Levels. The \
    receiver must be given the same.
    Source Address: from 0 to 65,535. Receivers count packets by address.
    Queue: PDUs wait here for their turn. Any more are dropped, and counted by dropped.

file_format: 1
