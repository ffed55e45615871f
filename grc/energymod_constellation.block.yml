# Each option's `code` serves GRC's own evaluation, the constructor and the callback alike.
# Keywords in it are quoted: GRC takes any bare word for the flowgraph's variable of that name.
# So is 'exact', a likely name for an error rate, which would make the variables circular.
id: energymod_constellation
label: Energy Constellation
category: '[Energy Modulation]/2 Design'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
-   id: method
    label: Design
    dtype: enum
    default: 'exact'
    options:
    - exact
    - finite
    - moments
    - moments_given
    - robust
    - robust_ranges
    - min_distance
    - ask
    - from_powers
    - custom
    - file
    option_labels:
    - Exact
    - Least SER
    - Moments
    - Moments, as numbers
    - Robust
    - Robust, as ranges
    - Minimum distance
    - ASK
    - Own powers
    - Own powers and thresholds
    - Saved file
    option_attributes:
        code:
        - getattr(energymod.design, 'exact')($levels, $channel)
        - "energymod.design.finite($levels, $channel, $antennas, **{'samples_per_symbol': $samples_per_symbol, 'receiver': $receiver})"
        - energymod.design.moments($levels, $channel)
        - "energymod.design.moments($levels, **{'fourth_moment': $fourth_moment, 'noise_power': $noise_power})"
        - "energymod.design.robust($levels, $channel, **{'uncertainty_db': $uncertainty_db})"
        - "energymod.design.robust($levels, **{'alpha1_range': $alpha1_range, 'noise_power_range': $noise_power_range})"
        - energymod.design.min_distance($levels, $channel)
        - "energymod.design.ask($levels, $channel, $antennas, **{'samples_per_symbol': $samples_per_symbol})"
        - "energymod.design.from_powers($powers, $channel, $antennas, **{'samples_per_symbol': $samples_per_symbol})"
        - energymod.Constellation($powers, $thresholds, $noise_power)
        - energymod.Constellation.load($path)
-   id: levels
    label: Levels
    dtype: ${ 'int' if '$levels' in method.code else 'string' }
    default: '8'
    hide: ${ 'none' if '$levels' in method.code else 'all' }
-   id: powers
    label: Powers
    dtype: ${ 'real_vector' if '$powers' in method.code else 'string' }
    default: '[0, 0.2, 0.9, 2.9]'
    hide: ${ 'none' if '$powers' in method.code else 'all' }
-   id: thresholds
    label: Thresholds
    dtype: ${ 'real_vector' if '$thresholds' in method.code else 'string' }
    default: '[0.17, 0.53, 1.65]'
    hide: ${ 'none' if '$thresholds' in method.code else 'all' }
-   id: channel
    label: Channel
    dtype: ${ 'raw' if '$channel' in method.code else 'string' }
    default: 'energymod_channel_0'
    hide: ${ 'none' if '$channel' in method.code else 'all' }
-   id: antennas
    label: Antennas
    dtype: ${ 'raw' if '$antennas' in method.code else 'string' }
    default: '100'
    hide: ${ 'none' if '$antennas' in method.code else 'all' }
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: ${ 'int' if '$samples_per_symbol' in method.code else 'string' }
    default: '1'
    hide: ${ 'part' if '$samples_per_symbol' in method.code else 'all' }
-   id: receiver
    label: Receiver
    dtype: string
    default: 'energy'
    options: [energy, ml, tracking]
    option_labels: [Fixed thresholds, Noncoherent ML, Tracking]
    hide: ${ 'none' if '$receiver' in method.code else 'all' }
-   id: uncertainty_db
    label: Uncertainty (±dB)
    dtype: ${ 'real' if '$uncertainty_db' in method.code else 'string' }
    default: '1'
    hide: ${ 'none' if '$uncertainty_db' in method.code else 'all' }
-   id: fourth_moment
    label: Fourth Moment
    dtype: ${ 'real' if '$fourth_moment' in method.code else 'string' }
    default: '2'
    hide: ${ 'none' if '$fourth_moment' in method.code else 'all' }
-   id: noise_power
    label: Noise Power
    dtype: ${ 'real' if method in ('moments_given', 'custom') else 'string' }
    default: '0.1'
    hide: ${ 'none' if method in ('moments_given', 'custom') else 'all' }
-   id: alpha1_range
    label: Alpha1 Range
    dtype: ${ 'real_vector' if '$alpha1_range' in method.code else 'string' }
    default: '(0.8, 1.2)'
    hide: ${ 'none' if '$alpha1_range' in method.code else 'all' }
-   id: noise_power_range
    label: Noise Power Range
    dtype: ${ 'real_vector' if '$noise_power_range' in method.code else 'string' }
    default: '(0.08, 0.12)'
    hide: ${ 'none' if '$noise_power_range' in method.code else 'all' }
-   id: path
    label: File
    dtype: file_open
    hide: ${ 'none' if '$path' in method.code else 'all' }

value: ${ eval(method.code.replace('$', '')) }

asserts:
- ${ energymod.explain_asserts() }
- "${ '$channel' not in method.code or isinstance(channel, energymod.Channel)  # Give the ID of a Channel Statistics block. }"
- ${ '$levels' not in method.code or 2 <= levels <= 256 }
- "${ method != 'file' or path  # Choose a file that energymod design saved. }"

templates:
    imports: from gnuradio import energymod
    var_make: |-
        <%! from string import Template %>\
        self.${id} = ${id} = ${Template(method.code).substitute(context.kwargs)}
    callbacks:
    - |-
        ## GRC underlines as adjustable what a callback names: levels powers thresholds channel
        ## antennas samples_per_symbol receiver uncertainty_db fourth_moment noise_power
        ## alpha1_range noise_power_range path
        <%! from string import Template %>\
        self.set_${id}(${Template(method.code).substitute(context.kwargs)})

documentation: |-
    A variable that holds the power levels and the thresholds between them. Give its ID to a \
    modulator and to its receiver. When its channel or a parameter changes, as by a slider, it \
    is designed anew and they follow.

    Exact: the greatest error exponent, from the fading's whole distribution.
    Least SER: the least exact symbol error rate for this array, correlated or measured, and \
    this Receiver.
    Moments: from E|h|⁴ and the noise power alone, taken from a channel or given as numbers.
    Robust: as Moments, for the worst channel within ±Uncertainty on the SNR and on K, or \
    within (low, high) ranges of α₁ = E|h|⁴ - 1 and of the noise power.
    Minimum distance, ASK: equally spaced powers, or amplitudes.
    Own powers: your ascending powers, used as given, with the best thresholds for them.
    Own powers and thresholds: the thresholds are on received energy, noise included.
    Saved file: the JSON that energymod design saved. Give its full path.

    Channel: the ID of the Channel Statistics block to design for, which need not be the true \
    one.
    Antennas: for ASK and Own powers, None gives the thresholds for very many.

file_format: 1
