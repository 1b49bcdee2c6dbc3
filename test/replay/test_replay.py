import pytest

from replay.decisions import PARTS, PROFILES, decided, differences, stored


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("part", PARTS)
def test_the_method_decides_as_recorded(part, profile):
    if part == "sumo":
        pytest.importorskip("libsumo", reason="SUMO is not installed")
    changed = differences(stored(f"{part} {profile} "), decided(part, profile))
    assert not changed, "\n".join(["if this is meant, renew it with ./run replay", *changed[:40]])
