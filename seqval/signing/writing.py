"""Adding one signature to a PDF."""

from datetime import datetime
from io import BytesIO
from typing import Any

from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.content import RawContent
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.layout import AxisAlignment as Align
from pyhanko.pdf_utils.layout import BoxConstraints, Margins, SimpleBoxLayoutRule
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.pdf_utils.writer import PageObject
from pyhanko.sign import fields, signers
from pyhanko.stamp import StaticStampStyle

from seqval.formatting import sentence_case
from seqval.report.pdf import signatures, style
from seqval.signing.keys import name_of
from seqval.signing.model import SUBJECT_KEY, Subject, clock


class _SignerAt(signers.PdfSigner):
    """Gives the signature the very time that its box shows."""

    time: datetime

    def init_signing_session(self, *arguments: Any, **options: Any) -> Any:
        session = super().init_signing_session(*arguments, **options)
        session.system_time = self.time
        return session


def start(pdf: bytes, subject: Subject) -> IncrementalPdfFileWriter:
    """An original with the page for signatures added, ready for the first."""
    writer = IncrementalPdfFileWriter(BytesIO(pdf))
    drawn = _imported(writer, signatures.sheet(subject.facts()), 0)
    contents = writer.add_object(generic.StreamObject(stream_data=drawn.render()))
    page = PageObject(contents, (0, 0, *style.PAGE), drawn.resources.as_pdf_object())
    page[SUBJECT_KEY] = generic.TextStringObject(subject.model_dump_json(exclude_none=True))
    writer.insert_page(page)
    return writer


def resume(signed: bytes) -> IncrementalPdfFileWriter:
    """A signed copy, ready for another signature."""
    return IncrementalPdfFileWriter(BytesIO(signed))


def sign(writer: IncrementalPdfFileWriter, signer: signers.Signer, meaning: str, time: datetime) -> bytes:
    """The file with a signature in the next free place."""
    place, certificate = len(writer.prev.embedded_signatures), signer.signing_cert
    field, name = f"Signature {place + 1}", name_of(certificate.subject)
    about = f"Certificate {certificate.sha256.hex()}, issued by {name_of(certificate.issuer)}"
    box = _imported(writer, signatures.stamp(sentence_case(meaning), name, clock(time), about), place + 1)
    whole = SimpleBoxLayoutRule(Align.ALIGN_MIN, Align.ALIGN_MIN, Margins())
    maker = _SignerAt(
        signers.PdfSignatureMetadata(
            field, reason=meaning, name=name, subfilter=fields.SigSeedSubFilter.PADES
        ),
        signer,
        stamp_style=StaticStampStyle(border_width=0, background=box, background_layout=whole),
        new_field_spec=fields.SigFieldSpec(field, on_page=-1, box=signatures.PLACES[place]),
    )
    maker.time = time
    return bytes(maker.sign_pdf(writer).getvalue())


def _imported(writer: IncrementalPdfFileWriter, pdf: bytes, number: int) -> RawContent:
    """The one page of `pdf`, as something that `writer` can draw. `number` is its own within the file."""
    page = writer.import_page_as_xobject(PdfFileReader(BytesIO(pdf)))
    # reportlab names the first subset of every file's font AAAAAA, but different subsets need different names.
    for reference in page.get_object()["/Resources"]["/Font"].values():
        font = reference.get_object()
        name = generic.NameObject(f"/S{chr(ord('A') + number)}{font['/BaseFont'][3:]}")
        font["/BaseFont"] = font["/FontDescriptor"]["/FontName"] = name
    _, _, width, height = page.get_object()["/BBox"]
    drawn = RawContent(b"/Drawn Do", box=BoxConstraints(width=int(width), height=int(height)))
    drawn.resources.xobject["/Drawn"] = page
    return drawn
