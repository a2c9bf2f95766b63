"""R's random stream, and draw-for-draw twins of the R listings of Cook et al. (2011), faults included.

The twins exist to show parity. For surveillance use `seqval.monitor`, whose methods have none of the faults.
"""

from seqval.listing.cssp_twin import CsspResult, cssp
from seqval.listing.faults import FAULTS, ListingError, ListingWarning
from seqval.listing.gsee_twin import GseeResult, gsee
from seqval.listing.stream import RStream

__all__ = ["FAULTS", "CsspResult", "GseeResult", "ListingError", "ListingWarning", "RStream", "cssp", "gsee"]
