"""Multiple sequence alignment (MSA). Start at `align`.

The constants here were chosen ad hoc. No script searches for them, and there is no record of the
other values that were tried. benchmarks/msa.py measures their result on 55 protein families of
BAliBASE 3, of which every second was in view when they were set. It scores no DNA, so it says
nothing about the accuracy of the values for DNA.
"""
