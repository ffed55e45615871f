id: energymod_energy_display
label: QT GUI Energy Display
category: '[Energy Modulation]/7 Measurement'
flags: [python, need_qt_gui]

parameters:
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
-   id: symbols
    label: Symbols
    dtype: int
    default: '20000'
    hide: part
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: stream
    dtype: float

asserts:
- ${ energymod.explain_asserts() }
- '${ isinstance(constellation, energymod.Constellation)  # Give the ID of an Energy Constellation block. }'
- '${ isinstance(channel, energymod.Channel) or channel is None  # Give the ID of a Channel Statistics block, or None. }'
- ${ 1 <= antennas <= 65536 }
- "${ not channel or antennas <= getattr(channel.fading, 'antennas', antennas)  # The measurement has fewer antennas. }"
- "${ not channel or antennas in getattr(channel.correlation, 'shape', [antennas])  # The covariance is of another size. }"
- "${ not channel or channel.correlation is None or antennas <= 4096  # A correlated channel has at most 4,096 antennas. }"
- ${ 1 <= samples_per_symbol <= 65536 }
- ${ 1 <= symbols <= 10**6 }

templates:
    imports: from gnuradio import energymod
    make: |-
        energymod.energy_display(
            ${constellation},
            ${channel},
            ${antennas},
            samples_per_symbol=${samples_per_symbol},
            symbols=${symbols},
            title=${title},
        )
        self._${id}_win = self.${id}.qwidget()
        ${gui_hint() % ('self._%s_win' % id)}
    callbacks:
    # GRC follows (link).channel as a slider moves, but not link.channel.
    - set_constellation(${'(' + str(constellation).replace('.', ').', 1) if str(constellation).endswith('.constellation') else constellation})
    - set_channel(${'(' + str(channel).replace('.', ').', 1) if str(channel).endswith('.channel') else channel})

documentation: |-
    Shows a histogram of the Energy Detector's output in dB, with the constellation's thresholds \
    and the densities that theory gives. It follows its constellation and its channel while the \
    flowgraph runs. The mouse wheel zooms.

    Constellation: the ID of the modulator's Energy Constellation block.
    Channel: the ID of the true channel's Channel Statistics block, or None for no curves.
    With a Link block whose ID is link, give link.constellation and link.channel.
    Antennas, Samples/Symbol: as the Energy Detector's.
    Symbols: how many of the latest energies the histogram holds.

file_format: 1
