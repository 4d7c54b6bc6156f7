"""From the files that define the mapped graph to mapping assertions. `graph.load_mapping` takes the steps in order.

1. `loading` reads the files, with `r2rml`, `obda`, `lenses`, `constraints` and `rules`.
2. `relations` and `lens_relations` resolve each table, lens and query to `views`, by `seeing_through` its SQL.
3. `binding` makes assertions of the triples maps, `canonical` renames their terms, and `facts` adds constants.
"""
