"""Whether a signed copy adds nothing to its original but the page for signatures, and the signatures on it.

An addition to a PDF can replace any page, so it is not enough that the copy starts with the original's bytes.
pyHanko judges only what follows a signature, and allows a later signature's box to lie over the text.
"""

from collections.abc import Collection
from io import BytesIO
from typing import Any

from pyhanko.pdf_utils.reader import PdfFileReader

from seqval.report.pdf.signatures import PLACES
from seqval.signing.model import SUBJECT_KEY

_SHEET_KEYS = {"/Type", "/Parent", "/MediaBox", "/Resources", "/Contents", "/Annots", SUBJECT_KEY}


def only_signatures(copy: PdfFileReader, original: bytes) -> bool:
    """`original` is the start of `copy`."""
    before = PdfFileReader(BytesIO(original))
    revisions = [signature.signed_revision for signature in copy.embedded_signatures]
    return (
        copy.xrefs.get_startxref_for_revision(0) == before.last_startxref
        and revisions == list(range(1, copy.xrefs.total_revisions))
        and _objects_stand(copy, before)
        and _one_page_added(copy, before)
        and _in_their_places(copy)
    )


def _objects_stand(copy: PdfFileReader, before: PdfFileReader) -> bool:
    """No object of the original is replaced, but for its catalogue, list of pages and properties."""
    may_change = {
        before.root_ref.idnum,
        before.root.raw_get("/Pages").idnum,
        before.trailer.raw_get("/Info").idnum,
    }
    for revision in range(1, copy.xrefs.total_revisions):
        addition = copy.get_historical_resolver(revision)
        written = {reference.idnum for reference in addition.explicit_refs_in_revision()}
        if addition.refs_freed_in_revision() or any(
            n < before.trailer["/Size"] for n in written - may_change
        ):
            return False
    return True


def _one_page_added(copy: PdfFileReader, before: PdfFileReader) -> bool:
    for_signing, listing = ("/AcroForm", "/Extensions", "/Metadata", "/Version"), ("/Kids", "/Count")
    pages, old_pages = copy.root["/Pages"], before.root["/Pages"]
    *kept, added = pages["/Kids"]
    return bool(
        _entries(copy.root, for_signing) == _entries(before.root, for_signing)
        and _entries(pages, listing) == _entries(old_pages, listing)
        and list(map(_written, kept)) == list(map(_written, old_pages["/Kids"]))
        and pages["/Count"] == old_pages["/Count"] + 1
        and set(added.get_object()) == _SHEET_KEYS
    )


def _in_their_places(copy: PdfFileReader) -> bool:
    """The last page's annotations are the file's only fields, and are the signatures, each in its own place."""
    form, sheet = copy.root["/AcroForm"], copy.root["/Pages"]["/Kids"][-1].get_object()
    boxes = [tuple(field.get_object()["/Rect"]) for field in form["/Fields"]]
    return (
        set(form) <= {"/Fields", "/SigFlags"}
        and _written(form["/Fields"]) == _written(sheet["/Annots"])
        and boxes == list(PLACES[: len(copy.embedded_signatures)])
    )


def _entries(dictionary: Any, without: Collection[str]) -> dict[str, bytes]:
    return {key: _written(dictionary.raw_get(key)) for key in dictionary if key not in without}


def _written(value: Any) -> bytes:
    stream = BytesIO()
    value.write_to_stream(stream)
    return stream.getvalue()
