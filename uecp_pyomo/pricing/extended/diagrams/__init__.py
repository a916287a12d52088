"""Decision diagrams: shortest paths that keep a content's private rows themselves.

A *private* row is about one content alone, as a least holding time or a deadline is. If it has a
price, a mixture of paths that each break it may keep it on average, and the bound is weak. So we
state it in the content's graph instead: a node has the copy held in a slot, as in Theorem 2, and
also the sums so far of the private rows that have begun and not yet ended.
"""
