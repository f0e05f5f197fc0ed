"""Multiple sequence alignment (MSA). Start at `align`.

The constants here were chosen by hand, and no script searches for them. benchmarks/msa.py measures
their result on 55 protein families of BAliBASE 3, of which every second was in view when they were
set. It has no DNA, so it says nothing about the values for DNA.
"""
