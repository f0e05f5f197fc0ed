"""The defaults of annotation that the help shows, which must not wait for numpy."""

# NCBI's number of the genetic code of bacteria, archaea and plastids.
BACTERIAL = 11
