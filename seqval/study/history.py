"""Where a study stands after each link of its chain: the looks that count, the journal, and the plan in force."""

from seqval.plan import Plan
from seqval.results import LookResult
from seqval.study.journal import KINDS, Amendment, Entry, Update, Void, of_kind
from seqval.study.places import Place
from seqval.study.record import Record, read_files, read_manifest


class History:
    """Follows the links in order. It keeps only the records that a later link can need."""

    def __init__(self) -> None:
        self.journal: tuple[Entry, ...] = ()
        self._standing: list[Record | None] = []
        self._governing: Record | Amendment | None = None

    @property
    def last(self) -> Record | None:
        """The latest look that has not been voided."""
        return self._standing[-1] if self._standing else None

    @property
    def looks(self) -> tuple[LookResult, ...]:
        """The results of the looks that count."""
        return self.last.result.looks if self.last else ()

    @property
    def plan(self) -> Plan | None:
        """The plan in force. There is none until a look is recorded, and voiding that look does not free it again."""
        return self._governing.plan if self._governing else None

    @property
    def updates(self) -> list[Update]:
        """The updates that follow the latest look."""
        return [
            one for one in of_kind(Update, self.journal) if self.last and one.facts["after"] == self.last.id
        ]

    def read(self, place: Place) -> Record | Entry:
        """The link at `place`, as the next one. Raises `Damaged` unless its data have their recorded hashes."""
        if place.kind == "look":
            return Record.read(place.folder, self.last, self.journal)
        manifest = read_manifest(place.folder)
        return KINDS[place.kind](
            facts=manifest["facts"],
            files=read_files(place.folder, manifest),
            recorded_at=manifest["recorded_at"],
            after=self.last,
            journal=self.journal,
        )

    def add(self, link: Record | Entry | None, *, to_be_voided: bool = False) -> None:
        """Go past a link. None stands for a look that could not be read."""
        if isinstance(link, Entry):
            self.journal += (link,)
            if isinstance(link, Void):
                del self._standing[-1:]
        else:
            self._standing = [*self._standing, link] if to_be_voided else [link]
        if isinstance(link, Record) or (isinstance(link, Amendment) and self._governing):
            self._governing = link
