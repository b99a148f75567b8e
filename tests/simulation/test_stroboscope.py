"""x' = −x + cos(w t) settles on (cos w t + w sin w t) / (1 + w²), which is 1 / (1 + w²) at whole periods."""

import numpy as np
import pytest

import sweep

FORCED = "x' = -x + cos(w*t)\npar w=1\ninit x=3"


def test_each_run_is_sampled_at_its_own_period():
    result = sweep.simulate(FORCED, "w=1.0,3.0", t_end=150)
    for w, once in zip((1, 3), result.stroboscopic(), strict=True):
        assert once.t == pytest.approx(2 * np.pi / w * np.arange(int(150 * w / (2 * np.pi)) + 1))
        rest = 1 / (1 + w**2)
        assert once["x"] == pytest.approx(rest + (3 - rest) * np.exp(-once.t), abs=1e-6)
    late = result.plot().axes[1].lines[1]  # the overview gains the panel
    assert late.get_linestyle() == "None" and late.get_ydata() == pytest.approx(0.5, abs=1e-6)
    assert len(result.to_dataframe("stroboscopic")) == 24 + 72


def test_a_period_that_cannot_be_read_may_be_given():
    result = sweep.simulate(FORCED, t_end=40, period="4*pi/w")
    assert result.stroboscopic()[0].t == pytest.approx(4 * np.pi * np.arange(4))


@pytest.mark.parametrize(
    ("model", "words"), [("x' = -x", "not forced"), ("x' = t - x", "does not repeat"), (FORCED, "--t-end")]
)
def test_what_has_no_stroboscopic_map_is_refused(model, words):
    with pytest.raises(sweep.InputError, match=words):
        sweep.simulate(model, t_end=1).plot("stroboscopic")
