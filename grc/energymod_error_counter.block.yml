id: energymod_error_counter
label: Error Counter
category: '[Energy Modulation]/7 Measurement'
flags: [python]

parameters:
-   id: levels
    label: Levels
    dtype: int
    default: '8'
-   id: span
    label: Span
    dtype: int
    default: '1'
    hide: ${ 'part' if span == 1 else 'none' }
-   id: period
    label: Period
    dtype: int
    default: '1000'
    hide: part
-   id: outputs
    label: Outputs
    dtype: raw
    default: '()'
    options:
    - ()
    - ('ser',)
    - ('ber',)
    - ('ser', 'ber')
    - ('ser', 'ser_low', 'ser_high')
    - ('ber', 'ber_low', 'ber_high')
    option_labels:
    - None
    - SER
    - BER
    - SER, BER
    - SER, low, high
    - BER, low, high
    hide: ${ 'none' if outputs else 'part' }
-   id: reset_on
    label: Reset On
    dtype: raw
    default: 'None'
    hide: ${ 'part' if reset_on is None else 'none' }

inputs:
-   label: sent
    domain: stream
    dtype: byte
-   label: decided
    domain: stream
    dtype: byte
-   id: reset
    domain: message
    optional: true

outputs:
-   domain: stream
    dtype: float
    multiplicity: ${ 1 if isinstance(outputs, str) else len(outputs or ()) }
    hide: ${ not outputs }
-   id: rates
    domain: message
    optional: true

asserts:
- ${ energymod.explain_asserts() }
- ${ 2 <= levels <= 256 }
- ${ 1 <= span <= 10**12 }
- ${ 1 <= period <= 10**15 }
- ${ energymod.error_counter(2, outputs=outputs) is not None }

templates:
    imports: from gnuradio import energymod
    make: energymod.error_counter(${levels}, span=${span}, period=${period}, outputs=${outputs})
    callbacks:
    - set_levels(${levels})
    - set_span(${span})
    - reset((${reset_on}))

documentation: |-
    Compares the symbols sent with those decided. It gives the symbol and bit error rates since \
    the start or the last reset, with their 95% confidence intervals.

    Levels: the size of the alphabet. Use 2 for unpacked bits, and 256 for packed bytes. \
    A larger symbol ends the stream, and a stream that needs fewer bits brings a warning.
    Span: how many consecutive symbols have errors that depend on each other, such as the data \
    symbols of one fading block. The intervals are too narrow if this is too small.
    Period: the symbols counted between two output items, and two messages. A Number Sink \
    waits for up to 16 items, so lower this on a slow link.
    Outputs: the figures to put out, one float stream each, for a QT GUI Number Sink. Low and \
    high are the ends of the interval.
    Reset On: variables, separated by commas. The count starts again when one of them changes, \
    so name the sliders here.

    The port "rates" sends a dictionary of all the figures, and any message to "reset" resets \
    the count. A Function Probe or a Python Snippet can call ser(), ber() and summary().

file_format: 1
