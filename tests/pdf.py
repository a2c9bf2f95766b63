"""Reading a PDF back."""

import io

from pypdf import PdfReader


def text_of(pdf):
    """The text of a PDF, given as a path or as bytes, with white space folded."""
    reader = PdfReader(io.BytesIO(pdf) if isinstance(pdf, bytes) else pdf)
    return " ".join(" ".join(page.extract_text() for page in reader.pages).split())
