id: energymod_symbol_rx
label: Symbol Receiver
category: '[Energy Modulation]/6 Radios'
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
-   id: streams
    label: Input
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [One vector, One stream an antenna]
    hide: ${ 'all' if antennas == 1 else 'part' }
-   id: memory
    label: Memory (bursts)
    dtype: int
    default: '64'
    hide: part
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
-   domain: stream
    dtype: complex
    vlen: ${ antennas }

asserts:
- ${ energymod.explain_asserts() }
- "${ 1 <= antennas * samples_per_symbol <= 32768  # antennas × samples_per_symbol must be from 1 to 32,768. }"
- "${ not streams or antennas <= 1024  # Separate streams are for at most 1,024 antennas. Use one vector. }"
- "${ samples_per_symbol in range(4, 257, 4)  # samples_per_symbol must be a multiple of 4, up to 256. }"
- ${ 1 <= memory <= 10**9 }
- "${ sample_rate is None or sample_rate > 0  # sample_rate must be above 0, or None. }"
- "${ input_rates is None or len(input_rates) == (antennas if streams else 1)  # input_rates must have one rate for each input, or be None. }"
- "${ full_scale > 0  # full_scale must be above 0. }"
- ${ 1 <= buffer_bytes <= 2**30 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.symbol_rx(
            ${antennas},
            samples_per_symbol=${samples_per_symbol},
            streams=${streams},
            memory=${memory},
            sample_rate=${sample_rate},
            input_rates=${input_rates},
            full_scale=${full_scale},
            buffer_bytes=${buffer_bytes},
        )

documentation: |-
    Puts out what a channel would have: a vector of the antennas for each value that Symbol \
    Transmitter took, at a mean gain of 1. Lost values come out as zeros, with the tag missing. \
    A Function Probe can read symbol_snr_db, received, missing and bad_headers.

    Samples/Symbol: a multiple of 4, the same at both ends.
    Input: one vector of all antennas, or one stream an antenna. Streams may come from radios \
    that share no clock, and that start apart, stall or end.
    Memory: over about how many bursts the gain and the noise are averaged.
    Sample Rate: the transmitter's. It sets how far apart radios may start.
    Input Rates: a list of each input's nominal sample rate, if they differ from that.
    Full Scale: where the converters clip.
    Buffer: smaller means less latency and less speed.

file_format: 1
