"""Trials of a study across sites: requests, packets, and what leaves a site."""

import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import seqval
from seqval.validation.checks._guards.cases import table, texts
from seqval.validation.checks._guards.commands import command, refusal, save
from seqval.validation.checks._guards.ledger import study_of
from seqval.validation.checks._guards.trials import ESTIMATES, Trial

_COHORT = {f"columns.{name}": name for name in ("entry", "exposure", "outcome", "count", "site")} | {
    "columns.confounders": ["sex"],
    "looks.days": [10, 20],
    "looks.max_n": 600,
}
_IPTW = _COHORT | {"method": "gs-iptw", "boundary.permutations": 199}
_REQUEST = "centre/requests/look-01.json"
_ABSENT = "Site {} {}. None of its people, earlier ones included, are in this look.{}"
_SIZES = " ".join(f"site-{site}-look-01-size.json" for site in "ABC")


def digest(value: Any) -> str:
    """The SHA-256 of JSON values, as stored files take it: with sorted keys and no spaces."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def read_json(path: str | Path) -> dict[str, Any]:
    """The object in a file."""
    return json.loads(Path(path).read_bytes())


def forge(source: str, target: str, changes: Mapping[str, Any]) -> None:
    """Copy a packet with other contents, and a checksum that fits them."""
    content = read_json(source) | dict(changes)
    del content["checksum"]
    Path(target).write_text(json.dumps(content | {"checksum": digest(content)}), encoding="utf-8")


def _refused(messages: Mapping[str, str]) -> Iterator[Trial]:
    return ((line, [message], [refusal(*line.split())]) for line, message in messages.items())


def _printed(line: str, *lines: str) -> Trial:
    reply = command(*line.split())
    return line, lines, [*reply.warnings, *reply.out.splitlines(), *([reply.err] if reply.code else [])]


def _answer(site: str, look: int = 1, kind: str = "") -> Trial:
    stem = f"site-{site}-look-{look:02d}{kind}"
    line = f"site centre/requests/look-{look:02d}.json {site}.csv"
    return _printed(
        line, f"Send to the centre: {stem}.json", f"What it holds, for your privacy officer: {stem}.pdf"
    )


def exchange() -> Iterator[Trial]:
    """Two looks of GS IPTW at three sites, with a fault tried at each step."""
    study_of("centre", _IPTW)
    for site in "ABCD":
        save(f"{site}.csv", table(f"entry site sex arms; 10 {site} F 10/50:10/50; 11 {site} F 10/50:10/50"))
    yield from _requests()
    for site in "ABC":
        yield _answer(site)
        shutil.copy(f"site-{site}-look-01.json", f"{site}.json")
    yield from _bad_packets()
    yield from _absences()


def _requests() -> Iterator[Trial]:
    yield from _refused(
        {
            "request centre": "Name the sites that take part, each with --site NAME.",
            "look centre A.json": "The next look is look 1, and no request was issued for it, so these packets are "
            "for another look. Run `seqval request centre`.",
        }
    )
    sent = f"Send {_REQUEST} to: A, B and C."
    asks = "It asks for their sizes. With their answers, run: seqval request centre PACKET..."
    yield _printed("request centre --site C --site A --site B", sent, asks)
    save("nameless.csv", table("entry sex arms; 10 F 1/1:1/1"))
    save("many.csv", table("entry site sex arms; 10 {1..6} F 1/1:1/1"))
    save("more.csv", table("entry site sex arms; 10 A F 10/51:10/50"))
    yield from (_answer(site, kind="-size") for site in "ABC")
    first_two = _SIZES.rpartition(" ")[0]
    yield from _refused(
        {
            f"site {_REQUEST} D.csv": "The request is for sites A, B and C, and this is site D. Ask …",
            f"site {_REQUEST} many.csv": "many.csv: the column 'site' holds '1', '2', '3', '4', '5' and 1 more, but a "
            "packet is for one site. Give each site's people on their own.",
            f"site {_REQUEST} A.csv B.csv": "A.csv: the column 'site' holds 'A' and 'B', but …",
            f"site {_REQUEST} A.csv --site B": "A.csv: the column 'site' holds 'A', but a packet is for one site, here "
            "'B'. …",
            f"site {_REQUEST} nameless.csv": "nameless.csv does not name its site in a column 'site'. …",
            "site site-A-look-01-size.json A.csv": "… is a seqval packet, where a request is needed.",
            f"look centre {_SIZES}": "… holds only a site's size. Give it to `seqval request`, …",
            f"request centre {first_two}": "There is no packet from site C. Add it, …: --without NAME.",
            "request centre --without Z": "There is no site Z. The sites are A, B and C.",
        }
    )
    then = "With their answers, run: seqval look centre PACKET..."
    yield _printed(f"request centre {_SIZES} --without C", f"Send {_REQUEST} to: A and B.", then)
    yield from _refused(
        {f"site {_REQUEST} C.csv": "Site C has 100 people at look 1, but the request counts 0 for it. …"}
    )
    yield _printed(f"request centre {_SIZES}", sent, then)
    other_size = "Site A has 101 people at look 1, but the request counts 100 for it. Use the data that its size came …"
    yield from _refused({f"site {_REQUEST} more.csv": other_size})


def _bad_packets() -> Iterator[Trial]:
    raw, plan = Path("C.json").read_bytes(), read_json("C.json")["plan"]
    damaged = "is damaged, or is not a seqval packet. Ask for it to be sent again, unedited."
    forged: dict[str, tuple[dict[str, Any], str]] = {
        "plan": (
            {"plan": plan | {"seed": 2}},
            "is for another plan: it differs in seed. Send the site the study's request.",
        ),
        "title": ({"plan": plan | {"title": "B"}}, "is for another plan: it differs in title. …"),
        "unknown-key": (
            {"plan": plan | {"key": 1}},
            "holds a plan that this seqval cannot read; upgrade seqval. …",
        ),
        "look": ({"look": 2, "inputs": None}, "is for look 2, and the next look is look 1."),
        "site": (
            {"site": "D", "inputs": None},
            "is from site D, which the request does not name. Add it with --site.",
        ),
        "newer": ({"format": 99}, "has format 99; this seqval reads format …. Upgrade seqval."),
        "no-format": ({"format": "1"}, damaged),
    }
    for name, (changes, _) in forged.items():
        forge("C.json", f"{name}.json", changes)
    Path("cut.json").write_bytes(raw[:-9])
    Path("edited.json").write_bytes(raw.replace(b'"size":100', b'"size":101'))
    shutil.copy("A.json", "again.json")
    forge(_REQUEST, "earlier.json", {"sizes": {"A": 99, "B": 100, "C": 100}})
    command("site", "earlier.json", "C.csv", "--out", "stale")
    forge(_REQUEST, "same-total.json", {"sizes": {"A": 101, "B": 99, "C": 100}})
    command("site", "same-total.json", "more.csv", "--out", "stale")
    other_size = "stale/site-A-look-01.json answers an earlier request, with other sizes. …"
    yield from _refused({"look centre stale/site-A-look-01.json B.json C.json": other_size})
    faults = {f"{name}.json": message for name, (_, message) in forged.items()} | {
        "stale/site-C-look-01.json": "answers an earlier request, with other sizes. Send the site the latest request.",
        "cut.json": damaged,
        "edited.json": damaged,
        "C.csv": damaged,
        "again.json": "is a duplicate: A.json is also from site A. Give one.",
        "absent.json": "cannot be read: No such file or directory.",
        _REQUEST: "is a seqval request, where a packet is needed.",
    }
    yield from _refused(
        {f"look centre A.json B.json {name}": f"{name} {fault}" for name, fault in faults.items()}
    )
    shutil.copy("A.json", "A.txt")
    yield from _refused(
        {
            "look centre A.txt": "There is no packet from site B or C. Add it, or go on without it: --missing NAME or "
            "--late NAME.",
            "look centre A.json B.json C.json --late C": "Site C is marked late, but C.json is its packet.",
            "look centre A.json --set-aside A --late B --missing C": "No site is left, so there is nothing to record.",
            "look centre A.json --late B --missing B": "Name each site once among --missing, --late and --set-aside.",
            "look centre A.json --through 1": "Packets are for one look, so --through does not go with them.",
            "look centre A.csv --late B": "--missing, --late and --set-aside go with site packets, not with data "
            "files.",
        }
    )


def _absences() -> Iterator[Trial]:
    # Were max_n 300, the three sites would have made a final look.
    study_of("full", _IPTW | {"looks.max_n": 300})
    Path("full/requests").mkdir()
    forge(_REQUEST, "full/requests/look-01.json", {"plan": seqval.Plan.load("full/plan.toml").to_dict()})
    for site in "AB":
        command("site", "full/requests/look-01.json", f"{site}.csv", "--out", "final")
    short = "The sites computed a final look, but without C the study is short of max_n. Issue the request again, …"
    yield from _refused({"look full final/site-A-look-01.json final/site-B-look-01.json --late C": short})

    shutil.copytree("centre", "partial")
    yield _printed(
        "look partial A.json B.json --set-aside B --late C --reason Delay",
        _ABSENT.format("B", "was set aside by the centre", " Reason given: Delay"),
        _ABSENT.format("C", "is late: its packet had not arrived", " Reason given: Delay"),
        "The sites projected the later looks from a total that still counted site C and B. That bends the boundary's "
        "shape, and does not raise the type I error.",
        "Look 1, day 10: no signal …",
        "  partial/looks/01/report.pdf",
    )
    hashes = {site: hashlib.sha256(Path(f"{site}.json").read_bytes()).hexdigest() for site in "AB"}
    sources = read_json("partial/looks/01/record.json")["facts"]["data"]
    due = [f"packet of site A {hashes['A']}", f"packet of site B, set aside {hashes['B']}"]
    yield "packets on record", due, [f"{source['name']} {source['sha256']}" for source in sources]

    yield _printed("look centre C.json A.json B.json", "Look 1, day 10: no signal …", "…")
    yield _printed(
        "request centre", "Send centre/requests/look-02.json to: A, B and C.", "With their answers, …"
    )
    yield from _refused(
        {
            "request centre --without C": "Look 2 needs no sizes. Give the sites' packets to `seqval look`.",
            "look centre A.json B.json C.json": "A.json is for look 1, and the next look is look 2.",
        }
    )
    yield from (_answer(site, look=2) for site in "AB")
    yield _printed(
        "look centre site-A-look-02.json site-B-look-02.json --missing C",
        _ABSENT.format("C", "is missing: it sent no packet", ""),
        "Under-run: the last planned look has 400 people, short of the planned 600, …",
        "these data revise 8 of the earlier looks' counts. The report lists them.",
        "Look 2, day 20: no signal …",
        *ESTIMATES,
        "…",
    )


def spellings_at_sites() -> Iterator[Trial]:
    """Sites that spell a level differently, or read their files in their own way."""
    save("A.csv", table("entry sex arms; 10 f 5/10:5/10; 10 _ 1/1:0/0"))
    save("B.csv", table("entry sex arms; 10 F 5/5:5/5; 11 F 1/9:1/9"))
    Path("own.toml").write_text('data.missing = "drop"', encoding="utf-8")
    dropped = texts()["dropped"].format("A.csv", "1 of 5", "1 in 'sex'")
    respelt = "In sex, a site's 'F' counted as 'f', which differs only in case or spaces."
    study_of("centre", _COHORT | {"method": "cssp"})
    command("request", "centre", "--site", "A", "--site", "B")
    yield _printed(f"site {_REQUEST} A.csv --site A --reading own.toml", dropped, "…", "…")
    yield _printed(f"site {_REQUEST} B.csv --site B", "…", "…")
    shutil.copytree("centre", "apart")
    study_of("apart", _COHORT | {"method": "cssp", "data.case_sensitive": True})
    for study, said, levels in (("centre", [respelt], "f"), ("apart", [], "F f")):
        yield _printed(
            f"look {study} site-A-look-01.json site-B-look-01.json", f"Site A: {dropped}", *said, "…", "…"
        )
        tables = seqval.Study(study).records()[0].inputs.tables
        found = (
            sorted(set(values) - {""})
            for values in (tables["cells"]["confounder:sex"], tables["margins"]["level"])
        )
        yield f"levels of {study}", [levels, levels], [" ".join(names) for names in found]


def what_leaves_a_site() -> Iterator[Trial]:
    """Plans under which people's own values would leave a site."""
    # The only exposed person has a bmi that is found nowhere else, so it shows wherever it is sent.
    save(
        "A.csv", table("entry site sex bmi days arms; 1 A F 23.4375 7.8125 1/1:0/0; 1 A F {20..27} 1 0/0:1/2")
    )
    rows = "so person-level rows would leave the sites. Group the values into levels, …"
    bmi, days = {"columns.continuous": ["bmi"]}, {"columns.follow_up": "days"}
    refusals = [
        (
            _IPTW | bmi | {"iptw.estimator": "pooled"},
            f"Under this plan gs-iptw needs each person's bmi, {rows}",
        ),
        (_IPTW | days | {"method": "gs-gee"}, f"Under this plan gs-gee needs each person's days, {rows}"),
        (
            _COHORT | days | {"method": "cssp", "format": 2},
            "Under this plan cssp needs each person's days, … "
            'set adjustment = "propensity" and propensity = "by-site" under [model], …',
        ),
        (
            _COHORT | bmi | days | {"method": "gs-ld"},
            f"Under this plan gs-ld needs each person's bmi and days, {rows}",
        ),
        (
            _COHORT | {"method": "gs-lrt"},
            "gs-lrt has no site packets. Use gs-iptw, gs-gee, gs-ld or cssp, or pool the data.",
        ),
        (
            {k: v for k, v in _IPTW.items() if k != "columns.site"},
            "Site packets need columns.site in the plan. …",
        ),
    ]
    for settings, message in refusals:
        study_of("centre", settings)
        yield from _refused({"request centre --site A": message})
    sent = {
        "gs-ld with rows = true": (
            _COHORT | bmi | {"method": "gs-ld", "sharing.rows": True},
            "cells moments",
        ),
        "cssp with follow-up": (_COHORT | days | {"method": "cssp"}, ""),
        "gs-iptw by site": (_IPTW | bmi | {"boundary.spending": "pocock"}, ""),
    }
    for name, (settings, private) in sent.items():
        study_of("centre", settings)
        command("request", "centre", "--site", "A")
        yield _answer("A")
        tables = read_json("site-A-look-01.json")["inputs"]["tables"]
        found = " ".join(key for key in ("cells", "moments") if key in tables)
        yield name, [private, str(bool(private))], [found, str("23.4375" in json.dumps(tables))]
    plan = read_json(_REQUEST)["plan"]
    forge(_REQUEST, "forged.json", {"plan": plan | {"method": "gs-gee"}})
    yield from _refused({"site forged.json A.csv": f"Under this plan gs-gee needs each person's bmi, {rows}"})
