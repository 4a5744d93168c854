"""The trusted kernel. `rules` checks proofs, and the other modules say what its terms mean.

Nothing here searches, and nothing here uses SymPy. docs/proofs.md argues that each rule is sound.
"""
