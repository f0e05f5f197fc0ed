"""Finding the matches of IUPAC words and PROSITE patterns."""
