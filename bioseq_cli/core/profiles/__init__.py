"""Profile HMMs, through pyhmmer, so that they are HMMER's own."""
