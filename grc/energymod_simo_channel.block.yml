id: energymod_simo_channel
label: SIMO Channel
category: '[Energy Modulation]/1 Energy Link'
flags: [python]

parameters:
-   id: channel
    label: Channel
    dtype: raw
    default: 'energymod_channel_0'
-   id: antennas
    label: Antennas
    dtype: int
    default: '100'
-   id: coherence
    label: Coherence (samples)
    dtype: int
    default: '1'
    hide: ${ 'part' if coherence == 1 else 'none' }
-   id: doppler
    label: Doppler (cycles/sample)
    dtype: real
    default: '0.0'
    hide: ${ 'part' if doppler == 0 else 'none' }
-   id: taps
    label: Tap Powers
    dtype: raw
    default: 'None'
    options: ['None']
    option_labels: [Flat fading]
    hide: ${ 'part' if taps is None else 'none' }
-   id: seed
    label: Seed
    dtype: raw
    default: 'None'
    options: ['None']
    option_labels: [New each run]
    hide: ${ 'part' if seed is None else 'none' }
-   id: buffer_bytes
    label: Buffer (bytes)
    category: Advanced
    dtype: int
    default: '2**22'
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ antennas }

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(channel, energymod.Channel)  # Give the ID of a Channel Statistics block. }'
- ${ 1 <= antennas <= 65536 }
- "${ not channel or antennas <= getattr(channel.fading, 'antennas', antennas)  # The measurement has fewer antennas. }"
- "${ not channel or antennas in getattr(channel.correlation, 'shape', [antennas])  # The covariance is of another size. }"
- "${ not channel or channel.correlation is None or antennas <= 4096  # A correlated channel has at most 4,096 antennas. }"
- ${ 1 <= coherence <= 10**12 }
- "${ 0 <= doppler * coherence <= 0.5  # doppler × coherence must be from 0 to 0.5, or the channel changes faster than its draws. }"
- "${ not (channel and doppler) or isinstance(channel.fading, (energymod.Rayleigh, energymod.Rician))  # doppler is for Rayleigh and Rician fading. Set it to 0. }"
- "${ not doppler or antennas <= 4096  # doppler is for at most 4,096 antennas. }"
- "${ energymod.Link(**{'taps': taps}) }"
- '${ taps is None or not (channel and isinstance(channel.fading, energymod.Measured))  # A measurement brings its own taps. }'
- "${ seed is None or 0 <= seed < 2**64 and seed % 1 == 0  # seed must be a whole number from 0 to 2**64 - 1, or None. }"
- ${ 1 <= buffer_bytes <= 2**30 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.simo_channel(
            ${channel},
            ${antennas},
            coherence=${coherence},
            doppler=${doppler},
            taps=${taps or None},
            seed=${seed or None},
            buffer_bytes=${buffer_bytes},
        )
    callbacks:
    - set_channel(${channel})
    - set_coherence(${coherence})
    - set_doppler(${doppler})
    - set_taps(${taps or None})

documentation: |-
    Turns each sample x into a vector h·x + noise with one value an antenna. Fading and noise \
    are drawn afresh, never from a pool.

    Channel: the ID of a Channel Statistics block. Its SNR holds for an input of mean power 1.
    Coherence: how many samples a fading draw, or a measured snapshot, lasts. Use a multiple \
    of the modulator's Samples/Symbol.
    Doppler: the Doppler frequency over the sample rate, for Rayleigh and Rician fading. At 0, \
    draws are independent.
    Tap Powers: the mean powers at delays of 0, 1, 2... samples, such as [0.9, 0.1], or \
    "exponential:2.5" in quotes for that rms delay spread. Each tap fades on its own, and only \
    the first has the line of sight.
    Seed: a number, 0 included, fixes the output. Otherwise each run draws one and logs it.
    Buffer: the output buffer's size. Smaller means less latency and less speed.

file_format: 1
