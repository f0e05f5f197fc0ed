"""Database search: the relatives of sequences and of profiles, with their E-values."""
