"""Features and values along sequences: BED, GFF, bedGraph and WIG."""
