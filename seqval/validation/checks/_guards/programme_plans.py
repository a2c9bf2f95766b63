"""Plans of programmes, on both sides of each rule."""

from collections.abc import Iterator
from pathlib import Path

from seqval import Programme, SeqvalError
from seqval.programme.plan import SeriesPlan
from seqval.validation.checks._guards.trials import Trial

_START = """format = 2
method = "poisson"
looks.max_n = 9
columns = { look = "w", events = "{outcome}", expected = "e" }
"""
_EACH, _SHARED = 'programme.alpha = "each"\n', 'programme.alpha = "shared"\n'
_ONE, _TWO = '[[series]]\noutcomes = ["a"]\n', '[[series]]\noutcomes = ["a", "b"]\n'


def _named(name: str) -> str:
    return f'{_EACH}[[series]]\nname = "{name}"\n'


#: The rest of a plan, and its refusal or else each series' folder and alpha.
_CASES = {
    _TWO: "… must say whether alpha is for each series or is shared. …",
    _EACH + _TWO: "a 0.05; b 0.05",
    _SHARED + _TWO: "a 0.025; b 0.025",
    _SHARED + "programme.reserve = 1\n" + _TWO: "a 0.01666; b 0.01666",
    _SHARED + _TWO + "[override.b]\nweight = 4": "a 0.01; b 0.04",
    _EACH + _TWO + "[override.b]\nalpha = 0.01": "a 0.05; b 0.01",
    _SHARED + _TWO + "alpha = 0.01": "…: the series 'a' sets its own alpha, but alpha is shared. …",
    _EACH
    + _TWO
    + "weight = 2": "…: weight and reserve divide a shared alpha, but alpha is for each series. …",
    _SHARED
    + _ONE
    + "boundary.p_threshold = 0.011": "… fix no alpha beforehand, so they cannot keep to a share of one. …",
    _SHARED + _ONE + "boundary.thresholds = 3": "… fix no alpha beforehand, …",
    _EACH + _ONE + "boundary.p_threshold = 0.011": "a 0.05",
    _SHARED + _TWO + "boundary.spending = [0.01, 0.05]": "a 0.025 (0.005, 0.025); b 0.025 (0.005, 0.025)",
    _SHARED + _TWO + "boundary = { sides = 2, lower_alpha = 0.01 }": "a 0.025 0.005; b 0.025 0.005",
    _EACH: "…: a programme needs at least one table headed [[series]], with two brackets.",
    _EACH + _ONE + _ONE: "…: two series are named 'a'. Give each a name of its own.",
    _EACH
    + '[[series]]\noutcomes = ["a b", "A-b"]': "… differ only in case or punctuation, and would share a folder. …",
    _EACH + "override = 1\n" + _ONE: '…: the settings of one series go in a table headed [override."NAME"].',
    _EACH + _ONE + "[override.c]": "…: [override] names 'c', which is not a series. The series are 'a'.",
    _EACH + _ONE + "subgroups = [1]": "… must give a list for each column, such as { dose = [1, 2] }.",
    _EACH + _ONE + "subgroups = { x = [1, 2], y = [3] }": "a-x-1-y-3 0.05; a-x-2-y-3 0.05",
    _EACH
    + "[[series]]\nseed = 2": "… needs a name in quotes, or outcomes or subgroups that name its series.",
    _EACH + "[[series]]\noutcomes = []": "… must be a list of names, or of tables such as …",
    _EACH
    + _ONE
    + f"subgroups.x = {list(range(1001))}": "… more than 1,000 series, which is seqval's limit. Split the programme.",
    _EACH + _TWO + 'columns.events = "n"': "…: the outcomes 'a' and 'b' would count the same events. …",
    _EACH + _TWO + 'columns = { events = "n", keep.kind = "{outcome}" }': "a 0.05; b 0.05",
    _named("p")
    + '[[series]]\nname = "q"': "…: the series 'p' and 'q' would make the same test of the same data. …",
    _named("p") + '[[series]]\nname = "q"\nfiles = "q*.csv"': "p 0.05; q 0.05",
    _EACH + _ONE + 'unset = ["looks.days"]': "… which is not among the settings that the series inherits.",
    _EACH + _ONE + 'unset = ["looks.max_n"]': "Series 'a': poisson needs looks.max_n…",
    _EACH + _ONE + "looks.maxn = 3": "plan.toml, series 'a': unknown key looks.maxn. Did you mean max_n?",
    _EACH + _TWO + "[override.b]\nsharing.mask = 5": "…: sharing.mask must be the same for every series, …",
    _named("n" * 121): "… must be one line of at most 120 characters, with no space at either end.",
    _named("n" * 120): f"{'n' * 48}-… 0.05",
    _named("CON"): "con-… 0.05",
    _named("../a:b?."): "a-b-… 0.05",
    _named("発熱"): "series-… 0.05",
}


def _in_brief(one: SeriesPlan) -> str:
    parts = one.folder, one.plan.alpha, one.plan.boundary.spending, one.plan.boundary.lower_alpha
    return " ".join(map(str, filter(None, parts)))


def plans() -> Iterator[Trial]:
    """Plans of programmes."""
    for rest, expected in _CASES.items():
        Path("plan.toml").write_text(_START + rest, encoding="utf-8")
        try:
            (plan := Programme(".").plan).check()
            found = "; ".join(_in_brief(one) for one in plan.series.values())
        except SeqvalError as error:
            found = str(error)
        yield " ".join(rest[:200].split()), [expected], [found]
