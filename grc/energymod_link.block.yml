# Written by scripts/link_definitions.py, from the declarations of the link's parameters.
id: energymod_link
label: Link
category: '[Energy Modulation]/3 Any Link'
flags:
- show_id
- python
- not_dsp
- disable_bypass
parameters:
- id: receiver
  label: Receiver
  dtype: raw
  default: '''energy'''
  options:
  - '''energy'''
  - '''ml'''
  - '''tracking'''
  - '''sequence'''
  - '''pam'''
  - '''qam'''
  - '''dpsk'''
  - '''coherent'''
  - '''codebook'''
  - '''carrier_aided'''
  option_labels:
  - energy
  - ml
  - tracking
  - sequence
  - pam
  - qam
  - dpsk
  - coherent
  - codebook
  - carrier_aided
  hide: ${ 'part' if receiver is None else 'none' }
- id: levels
  label: Levels
  dtype: raw
  default: '4'
  hide: ${ 'part' if levels is None else 'none' }
- id: antennas
  label: Antennas
  dtype: raw
  default: '16'
  hide: ${ 'part' if antennas is None else 'none' }
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: '10'
  hide: ${ 'part' if snr_db is None else 'none' }
- id: ebn0_db
  label: Eb/N0 (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if ebn0_db is None else 'none' }
- id: fading
  label: Fading
  dtype: raw
  default: None
  category: Channel
  options:
  - None
  - '''rayleigh'''
  - '''rician'''
  - '''nakagami'''
  option_labels:
  - Default
  - rayleigh
  - rician
  - nakagami
  hide: ${ 'part' if fading is None else 'none' }
- id: k_db
  label: K (dB)
  dtype: raw
  default: None
  category: Channel
  hide: ${ 'part' if k_db is None else 'none' }
- id: m
  label: m
  dtype: raw
  default: None
  category: Channel
  hide: ${ 'part' if m is None else 'none' }
- id: correlation
  label: Correlation
  dtype: raw
  default: None
  category: Channel
  hide: ${ 'part' if correlation is None else 'none' }
- id: method
  label: Method
  dtype: raw
  default: None
  category: Design
  options:
  - None
  - '''exact'''
  - '''moments'''
  - '''robust'''
  - '''finite'''
  - '''min_distance'''
  - '''ask'''
  option_labels:
  - Default
  - exact
  - moments
  - robust
  - finite
  - min_distance
  - ask
  hide: ${ 'part' if method is None else 'none' }
- id: uncertainty_db
  label: Uncertainty (dB)
  dtype: raw
  default: None
  category: Design
  hide: ${ 'part' if uncertainty_db is None else 'none' }
- id: constellation
  label: Constellation
  dtype: raw
  default: None
  category: Design
  hide: ${ 'part' if constellation is None else 'none' }
- id: codebook
  label: Codebook
  dtype: raw
  default: None
  category: Stages and codebooks
  hide: ${ 'part' if codebook is None else 'none' }
- id: code
  label: Code
  dtype: raw
  default: None
  category: Design
  options:
  - None
  - '''none'''
  - '''convolutional'''
  - '''ldpc'''
  option_labels:
  - Default
  - none
  - convolutional
  - ldpc
  hide: ${ 'part' if code is None else 'none' }
- id: samples_per_symbol
  label: Samples Per Symbol
  dtype: raw
  default: None
  category: Channel
  hide: ${ 'part' if samples_per_symbol is None else 'none' }
- id: coherence
  label: Coherence
  dtype: raw
  default: None
  category: Time
  hide: ${ 'part' if coherence is None else 'none' }
- id: pilots
  label: Pilots
  dtype: raw
  default: None
  category: Time
  hide: ${ 'part' if pilots is None else 'none' }
- id: pilot_spacing
  label: Pilot Spacing
  dtype: raw
  default: None
  category: Time
  hide: ${ 'part' if pilot_spacing is None else 'none' }
- id: memory
  label: Memory
  dtype: raw
  default: None
  category: Time
  hide: ${ 'part' if memory is None else 'none' }
- id: doppler
  label: Doppler
  dtype: raw
  default: None
  category: Time
  hide: ${ 'part' if doppler is None else 'none' }
- id: taps
  label: Taps
  dtype: raw
  default: None
  category: Echoes and OFDM
  hide: ${ 'part' if taps is None else 'none' }
- id: subcarriers
  label: Subcarriers
  dtype: raw
  default: None
  category: Echoes and OFDM
  hide: ${ 'part' if subcarriers is None else 'none' }
- id: spread
  label: Spread
  dtype: raw
  default: None
  category: Echoes and OFDM
  hide: ${ 'part' if spread is None else 'none' }
- id: phase_noise_deg
  label: Phase Noise (deg)
  dtype: raw
  default: None
  category: Front ends
  hide: ${ 'part' if phase_noise_deg is None else 'none' }
- id: frequency_spread
  label: Frequency Spread
  dtype: raw
  default: None
  category: Front ends
  hide: ${ 'part' if frequency_spread is None else 'none' }
- id: gain_spread_db
  label: Gain Spread (dB)
  dtype: raw
  default: None
  category: Front ends
  hide: ${ 'part' if gain_spread_db is None else 'none' }
- id: adc_bits
  label: ADC Bits
  dtype: raw
  default: None
  category: Front ends
  hide: ${ 'part' if adc_bits is None else 'none' }
- id: adc_headroom_db
  label: ADC Headroom (dB)
  dtype: raw
  default: None
  category: Front ends
  hide: ${ 'part' if adc_headroom_db is None else 'none' }
- id: antenna_gains_db
  label: Antenna Gains (dB)
  dtype: raw
  default: None
  category: Users and path gains
  hide: ${ 'part' if antenna_gains_db is None else 'none' }
- id: users
  label: Users
  dtype: raw
  default: None
  category: Users and path gains
  hide: ${ 'part' if users is None else 'none' }
- id: user_gains_db
  label: User Gains (dB)
  dtype: raw
  default: None
  category: Users and path gains
  hide: ${ 'part' if user_gains_db is None else 'none' }
- id: interference_db
  label: Interference (dB)
  dtype: raw
  default: None
  category: Users and path gains
  hide: ${ 'part' if interference_db is None else 'none' }
- id: tx_stage
  label: TX Stage
  dtype: raw
  default: None
  category: Stages and codebooks
  hide: ${ 'part' if tx_stage is None else 'none' }
- id: rx_stage
  label: RX Stage
  dtype: raw
  default: None
  category: Stages and codebooks
  hide: ${ 'part' if rx_stage is None else 'none' }
- id: parameters
  label: Parameters
  dtype: raw
  default: None
  category: Stages and codebooks
  hide: ${ 'part' if parameters is None else 'none' }
- id: design_snr_db
  label: Design SNR (dB)
  dtype: raw
  default: None
  category: Assumed
  hide: ${ 'part' if design_snr_db is None else 'none' }
- id: design_fading
  label: Design Fading
  dtype: raw
  default: None
  category: Assumed
  options:
  - None
  - '''rayleigh'''
  - '''rician'''
  - '''nakagami'''
  option_labels:
  - Default
  - rayleigh
  - rician
  - nakagami
  hide: ${ 'part' if design_fading is None else 'none' }
- id: design_k_db
  label: Design K (dB)
  dtype: raw
  default: None
  category: Assumed
  hide: ${ 'part' if design_k_db is None else 'none' }
- id: design_m
  label: Design m
  dtype: raw
  default: None
  category: Assumed
  hide: ${ 'part' if design_m is None else 'none' }
- id: design_correlation
  label: Design Correlation
  dtype: raw
  default: None
  category: Assumed
  hide: ${ 'part' if design_correlation is None else 'none' }
asserts:
- ${ energymod.explain_asserts() }
value: '${ energymod.Link(**{''levels'': levels, ''antennas'': antennas, ''snr_db'': snr_db, ''ebn0_db'':
  ebn0_db, ''fading'': fading, ''k_db'': k_db, ''m'': m, ''correlation'': correlation, ''receiver'': receiver,
  ''method'': method, ''uncertainty_db'': uncertainty_db, ''constellation'': constellation, ''codebook'':
  codebook, ''code'': code, ''samples_per_symbol'': samples_per_symbol, ''coherence'': coherence, ''pilots'':
  pilots, ''pilot_spacing'': pilot_spacing, ''memory'': memory, ''doppler'': doppler, ''taps'': taps,
  ''subcarriers'': subcarriers, ''spread'': spread, ''phase_noise_deg'': phase_noise_deg, ''frequency_spread'':
  frequency_spread, ''gain_spread_db'': gain_spread_db, ''adc_bits'': adc_bits, ''adc_headroom_db'': adc_headroom_db,
  ''antenna_gains_db'': antenna_gains_db, ''users'': users, ''user_gains_db'': user_gains_db, ''interference_db'':
  interference_db, ''tx_stage'': tx_stage, ''rx_stage'': rx_stage, ''parameters'': parameters, ''design_snr_db'':
  design_snr_db, ''design_fading'': design_fading, ''design_k_db'': design_k_db, ''design_m'': design_m,
  ''design_correlation'': design_correlation}) }'
templates:
  imports: 'from gnuradio import energymod

    from math import inf'
  var_make: 'self.${id} = ${id} = energymod.Link(**{''levels'': ${levels}, ''antennas'': ${antennas},
    ''snr_db'': ${snr_db}, ''ebn0_db'': ${ebn0_db}, ''fading'': ${fading}, ''k_db'': ${k_db}, ''m'': ${m},
    ''correlation'': ${correlation}, ''receiver'': ${receiver}, ''method'': ${method}, ''uncertainty_db'':
    ${uncertainty_db}, ''constellation'': ${constellation}, ''codebook'': ${codebook}, ''code'': ${code},
    ''samples_per_symbol'': ${samples_per_symbol}, ''coherence'': ${coherence}, ''pilots'': ${pilots},
    ''pilot_spacing'': ${pilot_spacing}, ''memory'': ${memory}, ''doppler'': ${doppler}, ''taps'': ${taps},
    ''subcarriers'': ${subcarriers}, ''spread'': ${spread}, ''phase_noise_deg'': ${phase_noise_deg}, ''frequency_spread'':
    ${frequency_spread}, ''gain_spread_db'': ${gain_spread_db}, ''adc_bits'': ${adc_bits}, ''adc_headroom_db'':
    ${adc_headroom_db}, ''antenna_gains_db'': ${antenna_gains_db}, ''users'': ${users}, ''user_gains_db'':
    ${user_gains_db}, ''interference_db'': ${interference_db}, ''tx_stage'': ${tx_stage}, ''rx_stage'':
    ${rx_stage}, ''parameters'': ${parameters}, ''design_snr_db'': ${design_snr_db}, ''design_fading'':
    ${design_fading}, ''design_k_db'': ${design_k_db}, ''design_m'': ${design_m}, ''design_correlation'':
    ${design_correlation}})'
  callbacks:
  - 'self.set_${id}(energymod.Link(**{''levels'': ${levels}, ''antennas'': ${antennas}, ''snr_db'': ${snr_db},
    ''ebn0_db'': ${ebn0_db}, ''fading'': ${fading}, ''k_db'': ${k_db}, ''m'': ${m}, ''correlation'': ${correlation},
    ''receiver'': ${receiver}, ''method'': ${method}, ''uncertainty_db'': ${uncertainty_db}, ''constellation'':
    ${constellation}, ''codebook'': ${codebook}, ''code'': ${code}, ''samples_per_symbol'': ${samples_per_symbol},
    ''coherence'': ${coherence}, ''pilots'': ${pilots}, ''pilot_spacing'': ${pilot_spacing}, ''memory'':
    ${memory}, ''doppler'': ${doppler}, ''taps'': ${taps}, ''subcarriers'': ${subcarriers}, ''spread'':
    ${spread}, ''phase_noise_deg'': ${phase_noise_deg}, ''frequency_spread'': ${frequency_spread}, ''gain_spread_db'':
    ${gain_spread_db}, ''adc_bits'': ${adc_bits}, ''adc_headroom_db'': ${adc_headroom_db}, ''antenna_gains_db'':
    ${antenna_gains_db}, ''users'': ${users}, ''user_gains_db'': ${user_gains_db}, ''interference_db'':
    ${interference_db}, ''tx_stage'': ${tx_stage}, ''rx_stage'': ${rx_stage}, ''parameters'': ${parameters},
    ''design_snr_db'': ${design_snr_db}, ''design_fading'': ${design_fading}, ''design_k_db'': ${design_k_db},
    ''design_m'': ${design_m}, ''design_correlation'': ${design_correlation}}))'
documentation: 'A variable that describes a whole link: the scheme, its design, the channel and the radios.
  Give its ID to Link Modulator, Link Channel and Link Detector. When a parameter changes, as by a slider,
  they follow. None stands for the default. Receiver may be your own function or class, from a Python
  Module block. Its attributes suit the other blocks: write (link).constellation, with the brackets, for
  GRC to follow a slider. Link Encoder and Link Decoder apply the Code.


  Levels: The size of the alphabet, from 2 to 256 (default 8, or 2 for each of several users).

  Antennas: The receive antennas (default 100, or as many as a measurement or a covariance has).

  SNR (dB): The SNR per antenna and sample, or subcarrier (default 10).

  Eb/N0 (dB): Eb/N0 per antenna, in place of the SNR: the SNR times the samples for each data bit, with
  pilots, spreading, cyclic prefix and code counted.

  Fading: The fading: rayleigh (default), rician or nakagami. In Python it may be a model, such as a Measured
  one.

  K (dB): The K factor of Rician fading, from -inf to inf.

  m: The m of Nakagami fading, from 0.5.

  Correlation: The correlation between antennas: an exponential coefficient, a one-ring model or a covariance
  matrix.

  Receiver: The scheme: energy, ml, tracking, sequence, pam, qam, dpsk, coherent, codebook, carrier_aided
  (default energy). In Python it may be a function of (samples, link) or a subclass of Scheme.

  Method: The design of the power levels: exact, moments, robust, finite, min_distance, ask (default exact,
  or finite for tracking and sequence).

  Uncertainty (dB): For the robust design, the half-width on the SNR and on K.

  Constellation: The power levels and thresholds, in place of a design.

  Codebook: For the codebook receiver, the words × samples, or words × subcarriers with OFDM. They are
  scaled to a mean power of 1. ppm:N, fsk:N, index:N:K or permutation:N make the usual ones.

  Code: The code: none, convolutional, ldpc, a rate such as ldpc:3/4, or your own as file.py:Name. It
  adds the coded BER, frame errors and throughput. In Python it may be a Code, such as Ldpc(832, 1664).

  Samples Per Symbol: The samples, or OFDM symbols, that each symbol lasts (default 1).

  Coherence: The samples, or OFDM symbols, that a fading draw or a snapshot lasts (default one symbol).
  With a codebook it may be a part of a word.

  Pilots: The known symbols that open each pilot period (default 1, or 2 to 8 for tracking).

  Pilot Spacing: The samples, or OFDM symbols, in a pilot period (default the coherence).

  Memory: The symbols over which tracking forgets (default 64), or over which carrier_aided averages its
  carrier (default the best for the link).

  Doppler: The Doppler frequency over the sample rate, up to 0.5. Successive fading draws are then correlated.

  Taps: The mean powers of echoes at delays of 0, 1, 2... samples, or exponential:RMS_SAMPLES, or tdl-a:RMS_SAMPLES
  to tdl-e. They are scaled to sum to 1, and each fades on its own.

  Subcarriers: Use OFDM with so many subcarriers (default a measurement''s own). The cyclic prefix covers
  the taps.

  Spread: The subcarriers, evenly spaced across the band, that carry each symbol (default 1).

  Phase Noise (deg): The rms step in one sample of each antenna''s own random walk in phase.

  Frequency Spread: Each antenna has its own carrier offset, uniform within plus or minus this share of
  the sample rate.

  Gain Spread (dB): Each antenna has its own receiver gain, on signal and noise, uniform within plus or
  minus this.

  ADC Bits: The bits, up to 16, of a uniform mid-rise quantiser on I and on Q.

  ADC Headroom (dB): How far the quantiser''s full scale lies above the rms of I or Q at the mean received
  power (default 9.5).

  Antenna Gains (dB): Each antenna''s mean path gain, on the signal but not the noise, as in a distributed
  array. The design and the receiver know them.

  Users: The transmitters that send at once, each through its own draw of the channel (default 1). Their
  mean powers sum to 1, and each has so many levels.

  User Gains (dB): Each user''s mean path gain (default 0 for all).

  Interference (dB): The power, over the signal''s, of a further transmitter that sends a Gaussian symbol
  in every sample. The design and the receiver are not told of it.

  TX Stage: A function of (samples, link, rng), or a list of them, that changes the samples before the
  channel. The SNR is for the power before it.

  RX Stage: A function of (samples, link, rng), or a list of them, that changes the samples of time ×
  antennas, after the noise and the front ends.

  Parameters: Your own values, by name, which your stages and your receiver read from link.parameters.

  Design SNR (dB): The SNR that is assumed (default the true one).

  Design Fading: The fading that is assumed (default the true one).

  Design K (dB): The K factor that is assumed.

  Design m: The Nakagami m that is assumed.

  Design Correlation: The correlation that is assumed (default the true one); 0 for none.'
file_format: 1
