# SPDX-License-Identifier: GPL-3.0-or-later
"""The tapped delay lines of TR 38.901, against what the standard says of them."""

import numpy as np
import pytest
from gnuradio import energymod as em


def spread(taps):
    delays = np.arange(len(taps))
    return np.sqrt(taps @ delays**2 - (taps @ delays) ** 2)


@pytest.mark.parametrize(
    ("model", "longest"),
    [("a", 9.6586), ("b", 4.7834), ("c", 8.6523), ("d", 12.525), ("e", 20.6519)],
)
@pytest.mark.parametrize("rms", [4, 40])
def test_the_delay_spread_is_the_one_asked_for(model, longest, rms):
    taps = np.array(em.Link(taps=f"TDL-{model}:{rms}").taps)
    assert len(taps) == round(longest * rms) + 1 and taps.sum() == pytest.approx(1)
    # The standard's own tables are normalised only so well, and a delay moves by half a sample.
    assert spread(taps) == pytest.approx(rms, abs=0.007 * rms + 0.15)


def test_only_the_models_with_a_line_of_sight_have_one():
    assert em.Link(taps="tdl-c:3").k_db is None
    assert em.Link(taps="tdl-d:20", ebn0_db=3).k_db == pytest.approx(13.3)
    assert em.Link(taps="tdl-e:20").k_db == pytest.approx(22)
    assert em.Link(taps="tdl-d:0").k_db == pytest.approx(8.98, abs=0.01)  # Against all the rest.
    assert em.Link(taps="tdl-d:20", k_db=3).k_db == 3
    assert em.Link(taps="tdl-d:20", fading="rayleigh").k_db is None


def test_an_impulse_brings_the_specular_path_and_the_echoes():
    link = em.Link(taps="tdl-d:1", antennas=20_000, snr_db=80, coherence=14)
    response = link.propagate(np.eye(14)[0], seed=1)
    # Of the table's total power of 1.0756, the specular path has -0.2 dB.
    assert abs(response[0].mean()) ** 2 == pytest.approx(0.955 / 1.0756, abs=0.01)
    np.testing.assert_allclose((abs(response) ** 2).mean(axis=1), link.taps, 0.04, 1e-6)


def test_results_keep_the_profile_s_name():
    results = em.sweep.run(
        taps=["TDL_A:0.5", "exponential:0.5"], receiver="dpsk", coherence=8, symbols=0
    )
    assert results["taps"].tolist() == ["tdl-a:0.5", "exponential:0.5"]


@pytest.mark.parametrize(
    ("taps", "message"), [("tdl-f:1", "tdl-a:2.5"), ("tdl-a", "tdl-a:2.5"), ("tdl-e:50", "0 to 49")]
)
def test_bad_profiles_are_refused(taps, message):
    with pytest.raises(ValueError, match=message):
        em.Link(taps=taps)
