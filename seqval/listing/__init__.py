"""R's random stream, and draw-for-draw twins of the published listings."""
