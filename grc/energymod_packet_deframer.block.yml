id: energymod_packet_deframer
label: Packet Deframer
category: '[Energy Modulation]/Packets'
flags: [python]

inputs:
-   domain: message
    id: in

outputs:
-   domain: message
    id: out
    optional: true

templates:
    imports: from gnuradio import energymod
    make: energymod.packet_deframer()

documentation: |-
    The second stage of Packet Receiver: decodes each PDU of a frame's symbol energies, at any \
    scale, and puts out the payload if it passes its CRC. A Function Probe can read the \
    counters received, failed and missed.

file_format: 1
