"""Sites that keep their people give the centre the pooled run's result."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from seqval import DataError, PlanError, Study, StudyError, monitor
from seqval.errors import ArgumentError
from seqval.report.packet import packet_document
from seqval.report.pdf import render
from seqval.study import centre, partner
from seqval.study.exchange import Packet, Request
from tests.cohorts import make_study, plan_for
from tests.pdf import text_of


@pytest.fixture
def people(cohort):
    """Site C joins after look 1."""
    return cohort[(cohort["site"] != "C") | (cohort["day"] > 180)]


def answers(study, request, people, sites):
    paths = [study.path.parent / f"{site}-{request.look}-{request.total}.json" for site in sites]
    for site, path in zip(sites, paths, strict=True):
        path.write_bytes(partner.answer(request, people[people["site"] == site]).to_bytes())
    return paths


def packets(study, people, sites="ABC"):
    """Go through the one or two exchanges of the next look."""
    paths = answers(study, centre.issue(study, sites=list(sites)), people, sites)
    if Packet.read(paths[0]).inputs is None:
        paths = answers(study, centre.issue(study, sizes=paths), people, sites)
    return paths


def test_three_sites_in_their_own_processes_and_folders(cli, tmp_path, people):
    study = make_study(tmp_path / "centre", "gs-iptw", alpha=0.01, looks={"days": [180, 360, 720]})
    for site, own in people.groupby("site"):
        (tmp_path / site).mkdir()
        own.drop(columns="site").to_csv(tmp_path / site / "people.csv", index=False)

    def exchange(look, sites):
        for site in sites:
            shutil.copy(study / "requests" / f"look-{look:02d}.json", tmp_path / site / "request.json")
            sent = cli("site", "request.json", "people.csv", "--site", site, cwd=tmp_path / site).stdout
            yield shutil.copy(tmp_path / site / sent.splitlines()[0].split(": ")[1], tmp_path)

    for look, sites, new in (
        (1, "AB", ["--site", "A", "--site", "B"]),
        (2, "ABC", ["--site", "C"]),
        (3, "ABC", []),
    ):
        if "asks for their sizes" in cli("request", study, *new).stdout:
            assert look < 3
            cli("request", study, *exchange(look, sites))
        printed = cli("look", study, *exchange(look, sites), "--json").stdout
    assert json.loads(printed) == monitor(Study(study).plan, people).to_dict()
    cli("verify", study)
    assert "ounts and summaries leave this site" in text_of(tmp_path / "C" / "site-C-look-03.pdf")
    assert "Weights and balance" in text_of(study / "looks" / "03" / "report.pdf")


@pytest.mark.parametrize(
    ("method", "changes"),
    [
        ("gs-gee", {}),
        ("gs-gee", {"columns": {"follow_up": "follow_up"}, "sharing": {"rows": True}}),
        ("gs-ld", {}),
        ("gs-ld", {"model": {"statistic": "iptw"}}),
        ("cssp", {}),
        ("cssp", {"columns": {"follow_up": "follow_up"}}),
        ("gs-iptw", {"boundary": {"null": "marginal", "shape": "obrien-fleming"}}),
        ("gs-iptw", {"boundary": {"spending": "pocock"}, "columns": {"continuous": ["follow_up"]}}),
        (
            "gs-iptw",
            {
                "iptw": {
                    "site_weights": "inverse-variance",
                    "trim": 3,
                    "restrict": [0.2, 0.8],
                    "bootstrap": 100,
                }
            },
        ),
        ("gs-iptw", {"iptw": {"estimator": "pooled", "site_interactions": True}}),
    ],
)
def test_the_result_is_exactly_the_pooled_runs(tmp_path, people, method, changes):
    study = Study(make_study(tmp_path / "centre", method, alpha=0.01, **changes))
    for _ in range(3):
        result = centre.look(study, packets(study, people)[::-1])
    assert result == monitor(study.plan, people, through=3)
    assert study.verify().passed


@pytest.mark.parametrize(
    ("method", "columns"),
    [
        ("gs-iptw", {"continuous": ["bmi"]}),
        ("gs-gee", {}),
        ("gs-ld", {}),
        ("cssp", {"follow_up": "follow_up"}),
    ],
)
def test_a_packet_does_not_grow_with_the_people_or_hold_their_values(cohort, method, columns):
    request = Request(plan_for(method, columns=columns, looks={"days": [720]}), 1, ("A",))
    sizes = []
    for copies in (1, 8):
        many = pd.concat([cohort] * copies).assign(site="A")
        many["bmi"] = np.random.default_rng(0).uniform(15, 40, len(many))
        packet = partner.answer(request, many)
        raw = packet.to_bytes()
        assert not any(repr(value).encode() in raw for value in many["bmi"].head(50).tolist())
        sizes.append((sum(map(len, packet.inputs.tables.values())), len(raw)))
    assert sizes[0][0] == sizes[1][0]
    assert sizes[1][1] < 1.1 * sizes[0][1]  # larger counts have a digit more


@pytest.mark.parametrize("columns", [{"continuous": ["follow_up"]}, {"follow_up": "follow_up"}])
def test_person_level_values_are_refused_unless_the_plan_allows_them(cohort, columns):
    request = Request(plan_for(columns=columns), 1, ("A",))
    with pytest.raises(PlanError, match=r"each person's follow_up.*rows = true"):
        partner.answer(request, cohort[cohort["site"] == "A"])


def test_a_site_answers_for_itself_alone_and_with_the_size_it_told(cohort):
    plan, own = plan_for("gs-iptw"), cohort[cohort["site"] == "A"]
    with pytest.raises(DataError, match="a packet is for one site"):
        partner.answer(Request(plan, 1, ("A",)), cohort, site="A")
    with pytest.raises(DataError, match="--site"):
        partner.answer(Request(plan, 1, ("A",)), own.drop(columns="site"))
    with pytest.raises(DataError, match="the request counts 5"):
        partner.answer(Request(plan, 1, ("A",), {"A": 5}), own)


class TestRefusals:
    @pytest.fixture
    def study(self, tmp_path):
        return Study(make_study(tmp_path / "centre", "gs-iptw"))

    def refused(self, study, paths, culprit, words):
        with pytest.raises((DataError, StudyError), match=words) as caught:
            centre.look(study, paths)
        assert str(culprit) in str(caught.value)
        assert not study.records()

    @pytest.mark.parametrize(
        ("changes", "look", "words"),
        [
            ({"seed": 2}, 1, "another plan.*seed"),
            ({"title": "Other"}, 1, "another plan.*title"),
            ({}, 2, "is for look 2"),
        ],
    )
    def test_another_plan_or_look(self, study, cohort, changes, look, words):
        paths = packets(study, cohort)
        paths[1].write_bytes(Packet(plan_for("gs-iptw", **changes), look, "B", 5).to_bytes())
        self.refused(study, paths, paths[1], words)

    @pytest.mark.parametrize(
        ("edit", "words"),
        [
            (lambda raw: raw[: len(raw) // 2], "damaged"),
            (lambda raw: b"", "damaged"),
            (lambda raw: raw.replace(b'"values":[1,', b'"values":[2,', 1), "damaged"),
            (lambda raw: raw.replace(b'"format":1', b'"format":3', 1), "format 3.*Upgrade"),
        ],
    )
    def test_damaged_or_newer(self, study, cohort, edit, words):
        paths = packets(study, cohort)
        paths[1].write_bytes(edit(paths[1].read_bytes()))
        self.refused(study, paths, paths[1], words)

    def test_a_duplicate(self, study, cohort, tmp_path):
        paths = packets(study, cohort)
        copy = tmp_path / "copy.json"
        shutil.copy(paths[0], copy)
        self.refused(study, [*paths, copy], copy, "duplicate")

    def test_a_size_packet_a_request_and_an_answer_to_other_sizes(self, study, cohort):
        sizes = answers(study, centre.issue(study, sites=list("ABC")), cohort, "ABC")
        self.refused(study, sizes, sizes[0], "only a site's size")
        old = answers(study, centre.issue(study, sizes=sizes, without=["C"]), cohort, "A")
        paths = answers(study, centre.issue(study, sizes=sizes), cohort, "BC")
        self.refused(study, [*old, *paths], old[0], "earlier request")
        self.refused(study, [centre.request_file(study, 1)], "look-01.json", "is a seqval request")

    def test_a_silent_site(self, study, cohort):
        paths = packets(study, cohort)
        self.refused(study, paths[:2], "site C", "--missing NAME or --late NAME")
        with pytest.raises(ArgumentError, match="marked late"):
            centre.look(study, paths, absent={"C": "late"})


@pytest.mark.parametrize(
    ("flag", "given", "words"),
    [
        ("--missing", 2, "Site C is missing"),
        ("--late", 2, "Site C is late"),
        ("--set-aside", 3, "Site C was set aside"),
    ],
)
def test_a_site_left_out_is_recorded_and_reported(cli, tmp_path, cohort, flag, given, words):
    study = Study(make_study(tmp_path / "centre", "gs-iptw", alpha=0.01))
    cli("look", study.path, *packets(study, cohort)[:given], flag, "C", "--reason", "Poor overlap.")
    (look,) = study.records()[0].result.looks
    assert look.statistic == monitor(study.plan, cohort[cohort["site"] != "C"], through=1).looks[0].statistic
    report = text_of(study.path / "looks" / "01" / "report.pdf")
    assert words in report and "Poor overlap." in report
    back = centre.look(study, packets(study, cohort)).looks[-1]
    assert any("site C" in revision for revision in back.revisions)
    assert study.verify().passed


def test_a_level_spelt_otherwise_at_one_site_is_the_same_level(tmp_path, cohort):
    people = cohort.assign(age=cohort["age"].where(cohort["site"] != "B", cohort["age"].str.upper()))
    study = Study(make_study(tmp_path / "centre"))
    (look,), (pooled,) = (
        centre.look(study, packets(study, people)).looks,
        monitor(study.plan, cohort, 1).looks,
    )
    assert (look.statistic, look.boundary) == (pooled.statistic, pooled.boundary)
    assert any("'OLD' counted as 'old'" in warning for warning in look.warnings)


def test_a_lone_persons_continuous_value_stays_at_the_site(cohort):
    own = cohort.assign(
        site="A", exposed=cohort.index == 0, bmi=20 + cohort.index / 1000 + 21.37 * (cohort.index == 0)
    )
    request = Request(plan_for("gs-iptw", columns={"continuous": ["bmi"]}, looks={"days": [720]}), 1, ("A",))
    packet = partner.answer(request, own)
    assert "moments" not in packet.inputs.tables
    assert "some counts are of one person" in text_of(
        render(packet_document(packet, "packet.json", packet.to_bytes()))
    )
