# Each option's `code` serves GRC's own evaluation, the constructor and the callback alike.
# The correlation's code takes the place of @.
# Keywords in it are quoted: GRC takes any bare word for the flowgraph's variable of that name.
id: energymod_channel
label: Channel Statistics
category: '[Energy Modulation]/2 Design'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
-   id: fading
    label: Fading
    dtype: enum
    default: 'rayleigh'
    options:
    - rayleigh
    - rician
    - nakagami
    - measured
    - custom
    option_labels:
    - Rayleigh
    - Rician
    - Nakagami
    - Measured
    - Own model
    option_attributes:
        code:
        - "energymod.Rayleigh(), $snr_db, **{'correlation': @}"
        - "energymod.Rician($k_db), $snr_db, **{'correlation': @}"
        - energymod.Nakagami($m), $snr_db
        - "energymod.load_channel($path, **{'values': $values, 'antennas': $antennas, 'antenna_axis': $antenna_axis, 'snapshot_axis': $snapshot_axis, 'subcarrier_axis': $subcarrier_axis, 'tap_axis': $tap_axis, 'sum_axis': $sum_axis, 'pick': $pick, 'variable': $variable or None}), $snr_db"
        - $model, $snr_db
-   id: k_db
    label: K (dB)
    dtype: ${ 'real' if fading == 'rician' else 'string' }
    default: '0'
    hide: ${ 'none' if fading == 'rician' else 'all' }
-   id: m
    label: m
    dtype: ${ 'real' if fading == 'nakagami' else 'string' }
    default: '2'
    hide: ${ 'none' if fading == 'nakagami' else 'all' }
-   id: path
    label: File
    dtype: file_open
    hide: ${ 'none' if fading == 'measured' else 'all' }
-   id: values
    label: Values
    dtype: ${ 'raw' if fading == 'measured' else 'string' }
    default: 'None'
    options: ['None', "'power'", "'magnitude'", "'db'"]
    option_labels: [Complex gains, Powers, Magnitudes, Decibels]
    hide: ${ 'none' if fading == 'measured' else 'all' }
-   id: antennas
    label: Antennas
    dtype: ${ 'raw' if fading == 'measured' else 'string' }
    default: 'None'
    options: ['None']
    option_labels: [Automatic]
    hide: ${ 'part' if fading == 'measured' else 'all' }
-   id: antenna_axis
    label: Antenna Axis
    dtype: ${ 'raw' if fading == 'measured' else 'string' }
    default: 'None'
    options: ['None', '0', '1']
    option_labels: [Automatic, One row an antenna, One column an antenna]
    hide: ${ 'part' if fading == 'measured' else 'all' }
-   id: snapshot_axis
    label: Snapshot Axis
    dtype: ${ 'raw' if fading == 'measured' else 'string' }
    default: 'None'
    hide: ${ 'part' if fading == 'measured' else 'all' }
-   id: subcarrier_axis
    label: Subcarrier Axis
    dtype: ${ 'raw' if fading == 'measured' else 'string' }
    default: 'None'
    hide: ${ 'part' if fading == 'measured' else 'all' }
-   id: tap_axis
    label: Tap Axis
    dtype: ${ 'raw' if fading == 'measured' else 'string' }
    default: 'None'
    hide: ${ 'part' if fading == 'measured' else 'all' }
-   id: sum_axis
    label: Sum Axis
    dtype: ${ 'raw' if fading == 'measured' else 'string' }
    default: 'None'
    hide: ${ 'part' if fading == 'measured' else 'all' }
-   id: pick
    label: Pick
    dtype: ${ 'raw' if fading == 'measured' else 'string' }
    default: 'None'
    hide: ${ 'part' if fading == 'measured' else 'all' }
-   id: variable
    label: Array Name
    dtype: string
    hide: ${ 'part' if fading == 'measured' else 'all' }
-   id: model
    label: Model
    dtype: ${ 'raw' if fading == 'custom' else 'string' }
    default: 'energymod.Rayleigh()'
    hide: ${ 'none' if fading == 'custom' else 'all' }
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '10'
-   id: correlation_model
    label: Correlation
    dtype: enum
    default: 'independent'
    options:
    - independent
    - exponential
    - one_ring
    - covariance
    - covariance_file
    option_labels:
    - Independent
    - Exponential
    - One ring
    - Covariance matrix
    - Covariance file
    option_attributes:
        code:
        - 'None'
        - $correlation
        - energymod.OneRing($angle_deg, $spread_deg, $spacing)
        - $covariance
        - energymod.load_covariance($covariance_path)
    hide: ${ ('part' if correlation_model == 'independent' else 'none') if fading in ('rayleigh', 'rician') else 'all' }
-   id: correlation
    label: Coefficient
    dtype: ${ 'complex' if fading in ('rayleigh', 'rician') and correlation_model == 'exponential' else 'string' }
    default: '0.9'
    hide: ${ 'none' if fading in ('rayleigh', 'rician') and correlation_model == 'exponential' else 'all' }
-   id: angle_deg
    label: Angle (deg)
    dtype: ${ 'real' if fading in ('rayleigh', 'rician') and correlation_model == 'one_ring' else 'string' }
    default: '30'
    hide: ${ 'none' if fading in ('rayleigh', 'rician') and correlation_model == 'one_ring' else 'all' }
-   id: spread_deg
    label: Spread (deg)
    dtype: ${ 'real' if fading in ('rayleigh', 'rician') and correlation_model == 'one_ring' else 'string' }
    default: '10'
    hide: ${ 'none' if fading in ('rayleigh', 'rician') and correlation_model == 'one_ring' else 'all' }
-   id: spacing
    label: Spacing (wavelengths)
    dtype: ${ 'real' if fading in ('rayleigh', 'rician') and correlation_model == 'one_ring' else 'string' }
    default: '0.5'
    hide: ${ 'none' if fading in ('rayleigh', 'rician') and correlation_model == 'one_ring' else 'all' }
-   id: covariance
    label: Covariance
    dtype: ${ 'raw' if fading in ('rayleigh', 'rician') and correlation_model == 'covariance' else 'string' }
    default: '[[1, 0.5], [0.5, 1]]'
    hide: ${ 'none' if fading in ('rayleigh', 'rician') and correlation_model == 'covariance' else 'all' }
-   id: covariance_path
    label: File
    dtype: file_open
    hide: ${ 'none' if fading in ('rayleigh', 'rician') and correlation_model == 'covariance_file' else 'all' }

value: ${ eval(f'energymod.Channel({fading.code})'.replace('@', correlation_model.code).replace('$', '')) }

asserts:
- ${ energymod.explain_asserts() }
- ${ -100 <= snr_db <= 100 }
- ${ fading != 'nakagami' or 0.5 <= m <= 1e6 }
- "${ fading != 'measured' or path  # Choose the file of a measurement. }"
- "${ not (fading in ('rayleigh', 'rician') and correlation_model == 'covariance_file') or covariance_path  # Choose the file of a covariance. }"

templates:
    imports: |-
        from gnuradio import energymod
        from math import inf
        import numpy
    var_make: |-
        <%! from string import Template %>\
        self.${id} = ${id} = energymod.Channel(${Template(fading.code.replace('@', correlation_model.code)).substitute(context.kwargs)})
    callbacks:
    - |-
        ## GRC underlines as adjustable what a callback names: k_db m path values antennas
        ## antenna_axis variable model snr_db correlation_model correlation angle_deg spread_deg
        ## spacing covariance covariance_path snapshot_axis subcarrier_axis tap_axis sum_axis pick
        <%! from string import Template %>\
        self.set_${id}(energymod.Channel(${Template(fading.code.replace('@', correlation_model.code)).substitute(context.kwargs)}))

documentation: |-
    A variable that describes the channel: its fading, SNR and antenna correlation. Give its \
    ID to SIMO Channel, Energy Constellation and the receivers. When a parameter changes, as \
    by a slider, they all follow.

    SNR: per antenna and sample, for a mean transmit power of 1. The noise power is \
    10^(-SNR/10).
    K: from -inf (Rayleigh) to inf (no fading).
    m: from 0.5; 1 is Rayleigh.
    Model: an instance of your own subclass of energymod.Fading.

    Measured replays the snapshots of a .npy, .npz, .mat or CSV file, scaled once to unit mean \
    power. Give the file's full path.
    Values: what a real-valued file holds.
    Antennas, Antenna Axis, Array Name: needed only where the file is ambiguous, and the block \
    then says so.
    Snapshot Axis, Subcarrier Axis, Tap Axis: what the further axes of a larger array hold.
    Sum Axis: an axis to add up, such as a ray tracer's paths.
    Pick: one index on each other axis, as {axis: index}.

    Correlation is for Rayleigh and Rician fading.
    Exponential: antennas a and b have the correlation Coefficient^(a - b).
    One ring: a linear array whose paths arrive within ±Spread of Angle, from broadside.
    Covariance: E[h hᴴ], as a matrix or a file. It is scaled to a mean diagonal of 1.

file_format: 1
