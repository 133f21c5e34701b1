"""Files and bundled series, turned into `FailureData`.

A file passes through four stages, each a folder that hands the next an immutable value:

    sources/    bytes to a `Grid` of cells
    tables/     a grid to a `Table`: its header, its body, and what each column's values are like
    proposals/  a table to a `Proposal`: each kind of data makes one, and one is chosen
    series/     a proposal to `FailureData`

All of them use `words/`, the vocabulary, and `cells/`, which reads one number or date.
"""
