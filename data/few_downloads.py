"""An extension for `uecp solve --extend`: at most three downloads in a slot."""


def extend(m):
    @m.Constraint(m.SLOTS)
    def few_downloads(m, t):
        return sum(m.aged[t, f, 0] for f in m.CONTENTS) <= 3
