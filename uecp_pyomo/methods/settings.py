"""The settings of ``auto``, by stage. None bears on whether a schedule or a bound is valid.

They were tuned on the instances of benchmarks/solving, whose part "stages" shows what each stage
earns. *Work* is the size of one pass over all contents: its stops, or under an extension its terms.
Kernels keep their own few. A pair is the least and the most.
The *distance* is the best cost less the Lagrangian bound.
"""


class Kinds:
    """Kinds of instance."""

    large = 100_000  # Work. Beyond this, a pass is too slow to repeat by the thousand.
    vast = 4_000_000  # Work. Beyond this, the first sweeps give most contents a single turn.
    nodes_per_work = 30  # So many nodes of decision diagrams count as one term.
    lump = 0.03  # Of a limit. A content that takes more is large, and its instance lumpy.
    long_horizon = 500  # Slots. From here on, only those are watched in which the cache may fill:
    watched_use = 0.5  # where the best paths at no price take this share of it.


class Sweeps:
    """At ρ = 1, filling a limit twice over raises its price by one typical price."""

    least_price = 1e-3  # The least typical price, in natural prices,
    first_price = 0.25  # and the guess while all prices are zero.
    least_limit = 0.25  # Of the mean. A smaller limit in one slot does not raise its ρ any further.
    least_size = 8  # Terms. In a smaller row, a single move would swing the price too far;
    least_size_with_slack = 400  # the more so where a variable follows the move.
    leniency = 0.03  # Times ρ, in half of the restarts, for the rows that variables share.


class Repair:
    exact_penalties = 0.003, 3  # On a unit of excess, in typical prices.
    extra_sweeps = 30  # Under an extension: each doubles the penalty of the rows still broken.
    prohibitive = 1e4  # An exact penalty that no gain can pay, in natural prices.
    discounts = 0.9, 0.6, 0.0  # Of the prices, while the room that is left is filled.
    sample = 180_000  # Work, drawn at random, that takes part beside the contents that have moved.


class FirstPrices:
    runs = (2, 6, 12, 1.0), (4, 4, 4, 0.5)  # The first ρ, the last, the sweeps and the dual step.
    sample_work = 150_000  # A sample has at least this much work,
    sample_share = 1 / 25  # this share of it,
    sample_contents = 2000  # and so many contents. It is drawn if that is under half of all.
    time_share = 0.2  # Of a time limit.


class FirstSchedule:
    # The sweeps and the last ρ of each run. Only large instances go beyond the first.
    runs = (5, 4.0), (8, 6.0), (14, 7.0), (24, 8.0), (48, 9.0), (96, 9.0)
    first_penalty = 0.5  # ρ at the start of a run, once the prices have settled.
    settled = 0.3  # They have, when a run raises the bound by less than this share of the distance.
    dual_step = 1.3
    repair_sweeps = 6
    sure_runs = 3  # After these, a run must close
    least_gain = 0.1  # this share of the distance.


class Ascent:
    work = 2e8
    passes = 30, 600
    first_step = 0.004  # In the unit of prices.
    last_step = 3e-4
    growth = 1.5  # Of the step, after a success.
    shrinkage = 0.66  # Of the step, after so many
    failures = 6
    weight = 0.01, 0.1  # α: that of the newest excess in the average. It falls
    weight_decay = 0.95  # by this factor with the step.
    window = 40  # So many passes must close
    least_gain = 1e-3  # this share of the distance,
    rough_gain = 0.25  # or this share if the master follows.


class Master:
    """Column generation where an extension needs it."""

    size = 1000  # Its most rows, groups and variables.
    few_rows = 200  # With more, it is only worth its time for a variable that is in several rows.
    groups = 50  # Of contents that share their columns, where the contents are many.
    solves = 60
    box = 0.05  # How far a price may move at first, in its own size plus a typical price.
    box_growth = 4
    rounding_box = 10
    largest_box = 1e6


class Rounds:
    """Rounds of restarts and recombination: a short search, and a long one if the gap is open."""

    short_work = 1e6
    short = 1, 2
    open_gap = 4e-4
    long_work = 1.4e5
    long = 16
    patience = 8  # Idle rounds in a row. A round is idle unless it closes
    least_gain = 0.01  # this share of the distance.
    tries = 2  # Of a move in a round,
    lumpy_tries = 8  # and of restarts on a small lumpy instance.
    restart_every = 4  # Rounds, on the instances that a move suits less.
    recombine_every = 3
    restart_gap = 2.5e-3  # Above this gap, every round has restarts,
    extra = 4  # and an instance without lumps gets so many more rounds.
    elite = 8  # Schedules kept for recombination.


class Restart:
    noise = 0.03  # On the logarithm of each price.
    first_penalty = -0.8, 0.9  # ρ is ten to a power in this range,
    rise = 10  # and grows by this factor
    sweeps = 20  # over so many sweeps.
    dual_steps = 0.05, 0.3  # One of these.
    repair_sweeps = 10


class Recombination:
    jitter = 0.005, 0.4  # The spread of the noise on the prices, in their unit.
    jitter_work = 200_000
    jitters = 6, 60
    neighbours = 30  # The fewest contents to recombine.
    short_row = 6  # Slots. The changes that a private row so short ties together are one swap.
    swaps_per_slot = 30
    swaps = 700, 10_000
    temperature = -2, 0.5  # The distance for each slot, times two to a power in this range.
    effort = 2.5e5  # States × entries. It doubles with every two idle rounds,
    doublings = 5  # up to so many times.
    wide_doublings = 3  # It starts so much higher where the gap is wide and there are no lumps.
    least_width = 8
    most_cells = 2e6  # States × rows.


class Decomposition:
    least_gap = 7e-4
    work = 4e7  # A pass counts the multipliers too.
    passes = 24, 200
    most_multipliers = 1_200_000  # With more cells, the contents that hold least share theirs
    groups = 24  # in so many groups.
    divisible = 0.005  # Of a row's limit. A knapsack may hold a part of a smaller content.
    steps = 0.3, 0.07  # η, from the first pass to the last, as a share of a multiplier plus
    floor = 0.3  # this share of the row's price.
    reach = 20  # η is times this × the distance's share of all that is paid for room, up to 1.
    momentum = 0.2  # The newest pass's weight in the mean of the subgradient,
    square_weight = 0.1  # in the mean of its square,
    choice_weight = 0.15  # and in the mean of each side's choices.
    drift = 0.1  # δ, at first.
    least_square = 0.02  # ε
    averaged = 8  # The averaged multipliers span about one in so many of the passes.
    bias = 0.03, 0.6  # Towards the other side's choices, from the first pass to the last,
    biased_step = 0.1  # and η meanwhile.


class ReducedMip:
    """The numbers are of the copies that the solver gets."""

    tiny = 250  # So few are always solved.
    wide_gap = 1e-2  # Above this gap, only the large contents are whole,
    with_large_whole = 2000, 15_000  # among so many copies,
    per_stop = 4  # or so many for each stop.
    gap_share = 0.1  # Of the gap so far: where the solver may stop.
    nodes = 200  # Of the solver's tree: a limit that does not depend on the clock.
    variables_gap = 2e-3  # Sweeps set shared variables poorly. Above this gap the solver gets
    cheapest = 1200  # the copies of least reduced cost,
    cheapest_nodes = 20
    cheapest_gap_share = 0.6
    timed = 50_000  # With a time limit.
