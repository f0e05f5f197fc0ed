"""Multiple sequence alignment. `align` chooses the method.

`first_guide` and `linkage` find a `guide` tree, along which `progressive` joins groups by the pair
HMM of `profiles`. Those are `ancestors` or `frequencies`. `consistency` then improves a small
family of proteins, and `exact` a tiny one of any kind. `doubts` and `confidence` judge the result.
"""
