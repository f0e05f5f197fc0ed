"""The four programs of R'MES."""
