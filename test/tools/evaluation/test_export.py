import csv
from dataclasses import fields

from carve_ros.tools.evaluation.export import episodes_csv
from carve_ros.tools.evaluation.judging import Judgement
from carve_ros.tools.evaluation.trial import Trial


def test_no_text_becomes_a_formula_and_numbers_stay_numbers():
    values = {field.name: "" for field in fields(Trial)}
    values["results"] = {"ego_only_exact": Judgement(*[True] * len(fields(Judgement)))}
    trial = Trial(**values | {"ego_id": "=1+1", "agent_id": "a\r@b", "frame": -3})
    (row,) = csv.DictReader(episodes_csv([trial], []).splitlines())
    assert (row["ego_id"], row["agent_id"], row["frame"]) == ("'=1+1", r"a\r@b", "-3")
