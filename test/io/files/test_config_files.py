import re

import pytest
import yaml

from carve_ros.errors import ConfigError
from carve_ros.io.files.config import config_from_dict, load_config
from carve_ros.model.config import Config
from carve_ros.model.formats import config_digest
from carve_ros.resources import resource_dir

DEFAULT = (resource_dir("config") / "default.yaml").read_text()


@pytest.fixture
def load(tmp_path):
    def from_text(text):
        (tmp_path / "mine.yaml").write_text(text)
        return load_config(tmp_path / "mine.yaml")

    return from_text


def test_the_default_profile_lists_every_setting_at_its_default():
    assert yaml.safe_load(DEFAULT) == Config().model_dump(mode="json")
    assert load_config("default") == load_config(None) == Config()
    assert config_digest(load_config("default")) == config_digest(Config())


def test_the_ranges_in_the_comments_are_the_real_ones():
    schema = Config.model_json_schema()["properties"]
    stated = re.findall(r"#.*\[([\d.]+), ([\d.]+)\],?\n(\w+):", DEFAULT)
    assert len(stated) > 20
    for low, high, key in stated:
        assert (schema[key]["minimum"], schema[key]["maximum"]) == (float(low), float(high)), key


def test_the_conservative_profile_takes_autowares_gaps():
    assert load_config("conservative") == Config(
        time_gap_ego_first_s=4, time_gap_ego_second_s=3, agent_speed_up_mps2=1, proxy_roles=False
    )


def test_spelling_does_not_matter(load):
    config = load("Clearance-M: 1e-3\nproxy_roles: No\nslow_steps_mps: [1, '2']")
    assert config == Config(clearance_m=0.001, proxy_roles=False, slow_steps_mps=(1, 2))


def test_a_ros_parameter_file_gives_what_the_node_would_use(load):
    text = "/**:\n  ros__parameters:\n    config: conservative\n    map: a.osm\n    release_s: 2"
    assert load(text) == load_config("conservative").model_copy(update={"release_s": 2})


def test_the_autoware_parameter_file_loads():
    (path,) = resource_dir("config").glob("autoware*.yaml")
    jerks = {"braking_jerk_mps3": 5.0, "release_jerk_mps3": 2.0}
    assert load_config(path) == load_config("conservative").model_copy(update=jerks)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("clearence_m: 1", "did you mean 'clearance_m'"),
        ("clearance: 1", "did you mean 'clearance_m'"),
        ("n: {ros__parameters: {clearence_m: 1}}", "did you mean 'clearance_m'"),
        ("n: {ros__parameters: {time_gap: 3}}", "did you mean 'time_gap_ego_first_s'"),
        ("n:\n  ros__parameters:\n  clearance_m: 1", "indent it"),
        ("a: {ros__parameters: {release_s: 1}}\nb: {ros__parameters: {release_s: 2}}", "different"),
        ("beta_priority: 0.5", "unknown key 'beta_priority'"),
        ("clearance_m: 9", "clearance_m must be less than or equal to 5"),
        ("clearance_m: 0,3", "decimal point"),
        ("clearance_m: nan", "finite"),
        ("clearance_m:", "clearance_m must be a number, not empty"),
        ('{"slow_steps_mps": [true]}', r"slow_steps_mps\[0\] must be a number"),
        ("ego_deceleration_mps2: 5", "must not exceed"),
        ("- 1", "must hold settings"),
    ],
)
def test_a_fault_is_named(load, text, cause):
    with pytest.raises(ConfigError, match=rf"mine\.yaml: .*{cause}"):
        load(text)


def test_a_misspelt_profile_or_key_gets_a_suggestion():
    with pytest.raises(ConfigError, match="did you mean 'conservative'"):
        load_config("conservativ")
    with pytest.raises(ConfigError, match="did you mean 'release_s'"):
        config_from_dict({"relase_s": 1})
