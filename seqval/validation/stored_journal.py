"""What a PDF says of a study's voided looks and amendments, against the journal."""

import json
import re
from collections.abc import Iterator, Sequence

from seqval.study.journal import Amendment, Entry, Void, of_kind
from seqval.validation import printed
from seqval.validation.model import EXACT, Comparison
from seqval.validation.printed.comparing import plain, same_figures, same_words

_SECTION = "Voided looks and amendments"
_MOST_VOIDS = 10  # on the first page


def on_the_journal(journal: Sequence[Entry], page: printed.Printout, masked: bool) -> Iterator[Comparison]:
    """Each void is on the first page, and each void and amendment has its table. A `masked` report has no figures."""
    voids = of_kind(Void, journal)[-_MOST_VOIDS:]
    boxes = [box for box in page.all(printed.PrintedCallout) if box.title.startswith("Voided: ")]
    yield Comparison(
        "pages with the notice of voids", str([1] * bool(voids)), str([b.page for b in boxes]), EXACT
    )
    due = [f"Look {void.looks}, voided on {void.date}, had {_outcome(void, masked)}" for void in voids]
    said = re.findall(
        r"Look \d+, voided on \S+ had (?:a signal|no signal|no test)", " ".join(b.text for b in boxes)
    )
    yield same_words("the first page's voided looks", due, said)
    entries = [entry for entry in journal if isinstance(entry, Void | Amendment)]
    tables = page.all(printed.PrintedFacts, _SECTION)
    titles = [f"Voided look {e.looks}" if isinstance(e, Void) else f"Amendment {e.number}" for e in entries]
    yield same_words("tables of voided looks and amendments", titles, [table.title for table in tables])
    for entry, table, title in zip(entries, tables, titles, strict=False):
        rows = dict(table.rows)
        if masked:  # The words stay.
            reason, shown = (
                re.sub(r"[\d.,]|\[masked\]", "", text) for text in (entry.reason, rows.get("Reason", ""))
            )
            yield same_words(f"{title}, reason", [reason], [shown])
            continue
        yield same_words(f"{title}, reason", [entry.reason], [rows.get("Reason", "")])
        if isinstance(entry, Void):
            look = entry.look
            edge = look.lower_boundary if look.signals_lower else look.boundary
            figures = () if look.boundary is None else (look.statistic, edge)
            yield same_figures(f"{title}, statistic and boundary", [(figures, rows.get("Its result", ""))])
        else:
            text = plain(rows.get("Changes", ""))
            parts = [
                f"{key}: was {_typed(old)}, now {_typed(new)}" for key, (old, new) in entry.changes.items()
            ]
            parts += [f"site {site} is taken off" for site in entry.sites_removed]
            parts += [f"site {site} is put on" for site in entry.sites_added]
            yield same_words(f"{title}, changes", parts, [part for part in parts if plain(part) in text])


def _outcome(void: Void, masked: bool) -> str:
    if void.look.signal:
        return "a signal"
    return "no test" if void.look.boundary is None and not masked else "no signal"


def _typed(value: object) -> str:
    if value is None:
        return "not set"
    text = json.dumps(value, ensure_ascii=False)
    return text if '"' in text else re.sub(r"\.0\b", "", text)
