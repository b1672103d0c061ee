"""One reader for each program's exports. Each gives None for other files."""

from mvrfast.io._vendors import (
    diann,
    discoverer,
    featurecounts,
    fragpipe,
    maxquant,
    metaboanalyst,
    msstats,
    mzmine,
    mztab,
    olink,
    perseus,
    sam,
    somascan,
    spectronaut,
    xcms,
)

# Files that are recognized by their first lines, and then those that have one header.
BY_OPENING = (mztab.read, somascan.read, olink.read_wide, sam.read)
BY_HEADER = (
    perseus.read,
    diann.read_matrix,
    maxquant.read,
    fragpipe.read,
    spectronaut.read_pivot,
    discoverer.read,
    featurecounts.read,
    xcms.read,
    mzmine.read,
    metaboanalyst.read,
)
# These have a row for each measurement.
LONG = (diann.long_layout, spectronaut.long_layout, msstats.long_layout, olink.long_layout)
# Their opening lines say nothing of the separator.
TABBED = (b"MTD\t", b"COM\t", b"^HEADER", b"!Checksum\t")
