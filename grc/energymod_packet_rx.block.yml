id: energymod_packet_rx
label: Packet Receiver
category: '[Energy Modulation]/5 Packets'
flags: [python]

parameters:
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '8'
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
-   id: streams
    label: Input
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [One vector, One stream an antenna]
    hide: ${ 'all' if antennas == 1 else 'part' }
-   id: sample_rate
    label: Sample Rate
    dtype: raw
    default: 'None'
    hide: ${ 'part' if sample_rate is None else 'none' }
-   id: input_rates
    label: Input Rates
    category: Advanced
    dtype: raw
    default: 'None'
    hide: ${ 'part' if input_rates is None else 'none' }
-   id: full_scale
    label: Full Scale
    dtype: real
    default: '1.0'
    hide: part
-   id: buffer_bytes
    label: Buffer (bytes)
    category: Advanced
    dtype: int
    default: '2**22'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ 1 if streams else antennas }
    multiplicity: ${ min(antennas, 1024) if streams else 1 }

outputs:
-   domain: message
    id: out
    optional: true

asserts:
- ${ energymod.explain_asserts() }
- "${ 1 <= antennas * samples_per_symbol <= 32768  # antennas × samples_per_symbol must be from 1 to 32,768. }"
- "${ not streams or antennas <= 1024  # Separate streams are for at most 1,024 antennas. Use one vector. }"
- "${ samples_per_symbol in range(4, 257, 4)  # samples_per_symbol must be a multiple of 4, up to 256. }"
- ${ energymod.Modem(code=code, constellation=constellation) }
- "${ sample_rate is None or sample_rate > 0  # sample_rate must be above 0, or None. }"
- "${ input_rates is None or len(input_rates) == (antennas if streams else 1)  # input_rates must have one rate for each input, or be None. }"
- "${ full_scale > 0  # full_scale must be above 0. }"
- ${ 1 <= buffer_bytes <= 2**30 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.packet_rx(
            ${antennas},
            samples_per_symbol=${samples_per_symbol},
            code=${code},
            constellation=${constellation},
            streams=${streams},
            sample_rate=${sample_rate},
            input_rates=${input_rates},
            full_scale=${full_scale},
            buffer_bytes=${buffer_bytes},
        )

documentation: |-
    Puts out a PDU for each packet that passes its CRC, with its SNR, powers, sample \
    offset and clipping as metadata. It needs no gain, timing or carrier. A Function Probe can \
    read the counters received, failed, missed and bad_headers.

    Samples/Symbol: a multiple of 4, the same at both ends. More makes up for few antennas.
    Code: the transmitter's, if that is your own. The header names any other.
    Constellation: the transmitter's, if it has one.
    Input: one vector of all antennas, or one stream an antenna. Streams may come from radios \
    that share no clock, and that start apart, stall or end.
    Sample Rate: the transmitter's. A PDU's rx_time needs it if the stream has no rx_rate tag.
    Input Rates: a list of each input's nominal sample rate, if they differ from that.
    Full Scale: where the converters clip. Only the report of clipping depends on it.
    Buffer: smaller means less latency and less speed.

file_format: 1
