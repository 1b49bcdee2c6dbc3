"""No hit, and no light run, that hard braking at the first clear cue would have avoided."""

import pytest

from support.scenarios import SCENARIOS, fails

FAMILIES = sorted({scenario.family for scenario in SCENARIOS})


@pytest.mark.parametrize("profile", ["default", "conservative"])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_advice_avoids_what_hard_braking_would(family, profile):
    avoidable = [one for one in SCENARIOS if one.family == family and not fails(one)[0]]
    assert any(fails(one, brakes=False)[0] for one in avoidable)
    for scenario in avoidable:
        failed, refusals = fails(scenario, profile)
        assert not failed, scenario.title
        assert not refusals, scenario.title
