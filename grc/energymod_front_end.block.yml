id: energymod_front_end
label: Radio Front End
category: '[Energy Modulation]/4 More Stages'
flags: [python]

parameters:
-   id: channel
    label: Channel
    dtype: raw
    default: 'energymod_channel_0'
    hide: ${ 'part' if adc_bits is None else 'none' }
-   id: antennas
    label: Antennas
    dtype: int
    default: '100'
-   id: phase_noise_deg
    label: Phase Noise (deg/sample)
    dtype: real
    default: '0.0'
    hide: ${ 'part' if phase_noise_deg == 0 else 'none' }
-   id: frequency_spread
    label: Offsets (± cycles/sample)
    dtype: real
    default: '0.0'
    hide: ${ 'part' if frequency_spread == 0 else 'none' }
-   id: gain_spread_db
    label: Gains (± dB)
    dtype: real
    default: '0.0'
    hide: ${ 'part' if gain_spread_db == 0 else 'none' }
-   id: adc_bits
    label: ADC Bits
    dtype: raw
    default: 'None'
    options: ['None']
    option_labels: [No quantiser]
    hide: ${ 'part' if adc_bits is None else 'none' }
-   id: adc_headroom_db
    label: ADC Headroom (dB)
    dtype: real
    default: '9.5'
    hide: ${ 'part' if adc_bits is None else 'none' }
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
    vlen: ${ antennas }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ antennas }

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(channel, energymod.Channel)  # Give the ID of a Channel Statistics block. }'
- ${ 1 <= antennas <= 65536 }
- ${ 0 <= phase_noise_deg <= 360 }
- ${ 0 <= frequency_spread <= 0.5 }
- ${ 0 <= gain_spread_db <= 60 }
- "${ adc_bits is None or 1 <= adc_bits <= 16 and adc_bits % 1 == 0  # adc_bits must be a whole number from 1 to 16, or None. }"
- ${ -40 <= adc_headroom_db <= 100 }
- "${ seed is None or 0 <= seed < 2**64 and seed % 1 == 0  # seed must be a whole number from 0 to 2**64 - 1, or None. }"
- ${ 1 <= buffer_bytes <= 2**30 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.front_end(
            ${channel},
            ${antennas},
            phase_noise_deg=${phase_noise_deg},
            frequency_spread=${frequency_spread},
            gain_spread_db=${gain_spread_db},
            adc_bits=${adc_bits or None},
            adc_headroom_db=${adc_headroom_db},
            seed=${seed or None},
            buffer_bytes=${buffer_bytes},
        )
    callbacks:
    - set_channel(${channel})
    - set_phase_noise_deg(${phase_noise_deg})
    - set_frequency_spread(${frequency_spread})
    - set_gain_spread_db(${gain_spread_db})
    - set_adc_bits(${adc_bits or None})
    - set_adc_headroom_db(${adc_headroom_db})

documentation: |-
    Emulates imperfect radios. Each antenna gets its own carrier offset, phase noise, gain and \
    quantiser, in that order. Put it after SIMO Channel.

    Channel: the ID of a Channel Statistics block. Its noise power sets the quantiser's scale.
    Phase Noise: the rms step, in one sample, of each antenna's random walk in phase.
    Offsets: each carrier offset is uniform within ± this share of the sample rate.
    Gains: each gain, on signal and noise alike, is uniform within ± this.
    ADC Bits: the bits of a uniform mid-rise quantiser on I and on Q.
    ADC Headroom: how far full scale lies above the rms of I, or of Q, at the mean received power.
    Seed: a number, 0 included, fixes the output. Otherwise each run draws one and logs it.
    Buffer: the output buffer's size. Smaller means less latency and less speed.

file_format: 1
