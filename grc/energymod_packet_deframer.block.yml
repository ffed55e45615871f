id: energymod_packet_deframer
label: Packet Deframer
category: '[Energy Modulation]/5 Packets'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: 'None'
    hide: ${ 'part' if code is None else 'none' }
-   id: constellation
    label: Constellation
    dtype: raw
    default: 'None'
    hide: ${ 'part' if constellation is None else 'none' }

inputs:
-   domain: message
    id: in

outputs:
-   domain: message
    id: out
    optional: true

asserts:
- ${ energymod.explain_asserts() }
- ${ energymod.Modem(code=code, constellation=constellation) }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.packet_deframer(
            code=${code},
            constellation=${constellation},
        )

documentation: |-
    The second stage of Packet Receiver: decodes each PDU of a frame's symbol energies, at any \
    scale, and puts out the payload if it passes its CRC. A Function Probe can read the \
    counters received, failed and missed.

    Code: the transmitter's, if that is your own. The header names any other.
    Constellation: the transmitter's, if it has one.

file_format: 1
