"""Figures, and the pages that the commands write. The public names are in `mvrfast.plots`."""
