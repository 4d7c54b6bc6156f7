"""A slow, obvious implementation of what an answer means, which shares no code with the product.

`r2rml` materialises a mapping row by row, `chase` builds the canonical model, `matching` finds the solutions of basic
graph patterns and paths in it, and `evaluation` has Oxigraph evaluate the rest of the query. Terms are pyoxigraph's.
"""
