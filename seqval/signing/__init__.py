"""Electronic signatures (PAdES) on copies of seqval's PDFs. Nothing here uses the network.

A signed copy is the original, byte for byte, and then one addition for each signature. The first addition also
brings a last page, which names what is signed and has room for the signatures.

`looks` and `files` are the ways in. Only `extra`, `model` and `records` work without the `sign` extra, so call
`extra.require` before importing any other module.
"""
