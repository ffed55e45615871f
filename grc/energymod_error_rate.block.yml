# The keyword is quoted: GRC takes any bare word for the flowgraph's variable of that name.
id: energymod_error_rate
label: Exact Error Rate
category: '[Energy Modulation]/2 Design'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
-   id: rate
    label: Rate
    dtype: enum
    default: 'ser'
    options:
    - ser
    - ber
    option_labels:
    - Symbol errors
    - Bit errors
-   id: constellation
    label: Constellation
    dtype: raw
    default: 'energymod_constellation_0'
-   id: channel
    label: Channel
    dtype: raw
    default: 'energymod_channel_0'
-   id: antennas
    label: Antennas
    dtype: int
    default: '100'
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: int
    default: '1'
    hide: ${ 'part' if samples_per_symbol == 1 else 'none' }

value: ${ getattr(energymod.analysis, rate)(constellation, channel, antennas, samples_per_symbol=samples_per_symbol) }

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(constellation, energymod.Constellation)  # Give the ID of an Energy Constellation block. }'
- '${ isinstance(channel, energymod.Channel)  # Give the ID of a Channel Statistics block. }'
- ${ 1 <= antennas <= 10**7 }
- ${ 1 <= samples_per_symbol <= 65536 }

templates:
    imports: from gnuradio import energymod
    var_make: |-
        self.${id} = ${id} = energymod.analysis.${rate}(${constellation}, ${channel}, ${antennas}, **{'samples_per_symbol': ${samples_per_symbol}})
    callbacks:
    - |-
        self.set_${id}(energymod.analysis.${rate}(${constellation}, ${channel}, ${antennas}, **{'samples_per_symbol': ${samples_per_symbol}}))

documentation: |-
    A variable that holds the exact error rate of Energy Detector and Threshold Slicer, to set \
    beside a measured one. It follows its constellation and its channel while the flowgraph \
    runs.

    Constellation: the ID of an Energy Constellation block.
    Channel: the ID of the true channel's Channel Statistics block, whichever the design \
    assumed.
    Antennas, Samples/Symbol: as the Energy Detector's. The fading is taken as constant within \
    a symbol.

file_format: 1
