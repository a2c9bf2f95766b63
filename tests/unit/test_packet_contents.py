"""Honest packets pass the checks of their contents, and no other file ends in a traceback."""

import json
import resource
from itertools import islice

import numpy as np
import pytest

from benchmarks import fuzz_packets
from benchmarks.packet_studies import DESIGNS, SITES, answered, people, study_of
from seqval import DataError, monitor
from seqval.study import centre, contents, partner
from seqval.study.contents import totals
from seqval.study.exchange import Packet, Request
from seqval.validation.checks import exchanges
from seqval.validation.checks._guards import packet_contents
from seqval.validation.model import Context
from seqval.validation.running import run_check


@pytest.mark.parametrize("design", DESIGNS)
def test_an_honest_packet_is_read_as_it_was_written(tmp_path, design):
    """One ordinary site, and one that may be tiny or late, or have one arm or no events."""
    rng, path = np.random.default_rng(list(DESIGNS).index(design)), tmp_path / "packet.json"
    plan = study_of(tmp_path / "study", design).plan
    for look, awkward in ((2, False), (1, True)):
        own = people(rng, "A", awkward=awkward)
        packet = partner.answer(Request(plan, look, SITES), own)
        if packet.inputs is None:
            packet = partner.answer(Request(plan, look, SITES, {"A": packet.size, "B": 50}), own)
        path.write_bytes(packet.to_bytes())
        written, read = (json.loads(one.to_bytes())["inputs"] for one in (packet, Packet.read(path)))
        assert list(read["tables"]) == list(written["tables"])
        for name, table in written["tables"].items():
            values = [[(key, one[key]["values"]) for key in one] for one in (table, read["tables"][name])]
            assert values[0] == values[1]


@pytest.mark.parametrize("design", ["gs-iptw by propensity", "cssp with each site's model"])
def test_arms_that_hardly_overlap_still_give_an_honest_packet(tmp_path, design):
    """Some propensities are all but 0 or 1 here, and rounding once took a draw's variance to -6.6e10."""
    rng = np.random.default_rng(0)
    own = people(rng, "A", awkward=False)
    own["n"] = rng.choice([1, 7, 300], len(own))
    own["exposed"] = own["bmi"] + rng.normal(0, 0.3, len(own)) > 25
    plan = study_of(tmp_path / "study", design, {"columns.count": "n", "columns.continuous": ["bmi"]}).plan
    (tmp_path / "A.json").write_bytes(partner.answer(Request(plan, 3, SITES), own).to_bytes())
    assert Packet.read(tmp_path / "A.json").size == own["n"].sum()


def sites():
    rng = np.random.default_rng(1)
    return {site: people(rng, site, awkward=False) for site in SITES}


def test_the_order_of_json_keys_changes_no_number(tmp_path):
    study, data = study_of(tmp_path / "study", "gs-gee"), sites()
    paths = answered(study, data)
    for path in paths:
        path.write_text(json.dumps(json.loads(path.read_bytes()), sort_keys=True))
    assert centre.look(study, paths) == monitor(study.plan, list(data.values()), through=1)


def test_a_short_fuzz_finds_nothing(tmp_path):
    designs = ["gs-iptw by propensity", "cssp with each site's model"]
    outcomes = list(islice(fuzz_packets.trials(tmp_path, designs=designs), 20))
    assert [outcome for outcome in outcomes if outcome.ending == "failed"] == []
    assert {outcome.ending for outcome in outcomes} == {"refused", "accepted"}


@pytest.mark.parametrize(
    ("design", "table", "column", "value"),
    [
        ("cssp with each site's model", "cases", "propensity", 1e-199),  # no root, and a traceback
        ("cssp with each site's model", "cases", "propensity", 5e-324),  # an overflow
        ("gs-iptw", "estimate", "variance", 1e-199),  # a statistic of 1e98
        ("gs-iptw by propensity", "estimate", "null_variance", 1e99),  # a statistic of 0, whatever the data
    ],
)
def test_what_fuzzing_found(tmp_path, design, table, column, value):
    study = study_of(tmp_path / "study", design)
    paths = answered(study, sites())
    content = json.loads(paths[0].read_bytes())
    values = content["inputs"]["tables"][table][column]["values"]
    values[:] = [value] * len(values)
    paths[0].write_bytes(fuzz_packets.resealed(content))
    with pytest.raises(DataError, match=rf"A.json, table '{table}', row \d+: column '{column}'"):
        centre.look(study, paths)
    assert not study.records()


def test_a_huge_file_is_refused_within_four_gigabytes(cli, tmp_path):
    study = study_of(tmp_path / "study", "cssp")
    centre.issue(study, sites=SITES)
    with (tmp_path / "huge.json").open("wb") as file:
        file.write(b'{"format":1,')
        file.truncate(5 * 2**30)  # which takes no room on the disk

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))

    assert "the limit for a packet" in cli("look", study.path, file.name, code=2, preexec_fn=cap).stderr


@pytest.mark.parametrize(
    ("check", "home", "name", "wrong"),
    [
        ("PACKET-C1", totals, "_agree", lambda *arguments: None),
        ("PACKET-C2", contents.values.Rule, "allows", lambda rule, value: True),
    ],
    ids=["tables are not compared", "any value is allowed"],
)
def test_a_planted_fault_fails_validation(monkeypatch, check, home, name, wrong):
    monkeypatch.setattr(packet_contents, "_DESIGNS", dict(islice(packet_contents._DESIGNS.items(), 1)))
    monkeypatch.setattr(packet_contents, "_OF_REQUESTS", packet_contents._OF_REQUESTS[1:2])
    monkeypatch.setattr(home, name, wrong)
    outcome = run_check(next(one for one in exchanges.CHECKS if one.id == check), Context())
    assert not all(gap.passed for gap in outcome.gaps), f"It passed, or only crashed: {outcome.reasons}"
