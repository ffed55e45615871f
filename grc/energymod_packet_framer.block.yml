id: energymod_packet_framer
label: Packet Framer
category: '[Energy Modulation]/Packets'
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
    option_labels: ['Rate 1/2', 'None']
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
- "${ levels in (2, 4, 8)  # levels must be 2, 4 or 8. }"
- ${ 1 <= queue_bytes <= 2**40 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.packet_framer(
            levels=${levels},
            fec=${fec},
            queue_bytes=${queue_bytes},
        )

documentation: |-
    The first stage of Packet Transmitter: makes each PDU of bytes into a PDU of the byte \
    symbols of its whole frame.

    Levels: of the payload. Each doubling needs 6 to 9 dB more SNR.
    Error Correction: a convolutional code, decoded with soft decisions.
    Queue: PDUs wait here for their turn. Any more are dropped, and counted by dropped.

file_format: 1
