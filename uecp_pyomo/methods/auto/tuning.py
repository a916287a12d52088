"""Every setting of ``auto``. None bears on whether a schedule or a bound is valid.

They were tuned on the instances of benchmarks/solving, whose part "stages" shows what each stage
earns. Work is counted in *stops*: the cells with demand, or every cell under a download limit.
A pair is the least and the most.
"""

# Kinds of instance.
LARGE = 100_000  # Stops. Beyond this, a pass is too slow to repeat by the thousand.
VAST = 4_000_000  # Stops. Beyond this, the first negotiation gives most contents one turn.
LONG_HORIZON = 500  # Slots. From here on, only those are watched in which the cache may fill:
WATCHED_USE = 0.5  # where paths at no price take this share of it.
LUMP = 0.03  # Of the capacity. With a larger content, an instance is "lumpy".
NARROW_GAP, WIDE_GAP = 4e-4, 1e-2  # Below one a short search will do; above the other, a proof.

# Negotiation. At stiffness 1, filling a limit twice over raises its price by a typical price.
# The pace is the share of that rise which stays after a pass.
TYPICAL_PRICE = 1e-3, 0.25  # Of the margin: the least, and the guess while all prices are zero.
LEAST_LIMIT = 0.25  # Of the mean: a smaller limit in one slot does not make it any stiffer.
FINES = 0.003, 3  # On a unit of excess, in typical prices.
DISCOUNTS = 0.9, 0.6, 0.0  # Of the prices, while the room that is left is filled.
SETTLERS = 180_000  # Stops, drawn at random, that settle beside the contents that have moved.

# The first prices: (first stiffness, last stiffness, passes, pace), on a sample if that is half.
FIRST_PRICES = (2, 6, 12, 1.0), (4, 4, 4, 0.5)
SAMPLE_STOPS, SAMPLE_SHARE, SAMPLE_CONTENTS = 150_000, 1 / 25, 2000  # The least of each.
FIRST_PRICES_TIME = 0.2  # Of a time limit.

# The first schedules: (passes, stiffness), of which only large instances go beyond the first.
LADDER = (5, 4.0), (8, 6.0), (14, 7.0), (24, 8.0), (48, 9.0), (96, 9.0)
LADDER_PACE, LADDER_FINES, SOFT_START = 1.3, 6, 0.5
HASTY_DISCOUNT = 0.5  # For the schedule that comes first under a time limit.
STILL_RISING = 0.3  # Of the shortfall: while a rung raises the bound so much, the next is stiff.
SURE_RUNGS, LADDER_GAIN = 3, 0.1  # After these, a rung must close this share of the shortfall.

# The ascent.
ASCENT_STOPS, ASCENT_PASSES = 2e8, (30, 600)
FIRST_STEP, LAST_STEP = 0.003, 2e-4  # Of the margin.
GROWTH, SHRINKAGE, FAILURES = 1.5, 0.66, 6  # Of the step: after a success; after so many failures.
MEMORY, MEMORY_DECAY = (0.01, 0.1), 0.95  # The weight of the newest excess in the average.
ASCENT_WINDOW, ASCENT_GAIN = 40, 1e-3  # So many passes must close this share of the shortfall.

# Rounds of improvement: a short search, a long one, and the patience of one with a time limit.
SHORT_STOPS, SHORT_ROUNDS = 1e6, (1, 2)
LONG_STOPS, LONG_ROUNDS, LONG_PATIENCE = 1.4e5, 16, 8
TIMED_PATIENCE, ROUNDS_AFTER_PROOF = 6, 3
ROUND_GAIN = 0.01  # Of the shortfall. A round that closes less is idle.
TRIES, LUMPY_TRIES = 2, 8  # Of a move in a round.
RESTART_EVERY, RECOMBINE_EVERY = 4, 3  # Rounds, on the instances that a move suits less.
ELITE = 8  # Schedules kept for recombination.

# Restarts.
RESTART_NOISE = 0.03  # On the logarithm of each price.
RESTART_STIFFNESS, RESTART_RISE = (-0.8, 0.9), 10  # The first, as a power of ten; its factor.
RESTART_PASSES, RESTART_PACES, RESTART_FINES = 20, (0.05, 0.3), 10

# Recombination.
JITTER = 0.005, 0.4  # Of the margin.
JITTER_STOPS, JITTERS = 200_000, (6, 60)
SWAPS_PER_SLOT, SWAPS = 30, (700, 10_000)
TEMPERATURE = -2, 0.5  # The shortfall per slot, times two to this power.
BEAM_EFFORT, BEAM_DOUBLINGS = 2.5e5, 5  # States × entries. It doubles for two idle rounds.
LEAST_BEAM, BEAM_CELLS = 8, 2e6

# Splitting. Its work in a pass is the stops, and the groups × slots of its tables.
SPLIT_GAP = 7e-4  # Worth splitting for.
SPLIT_WORK, SPLIT_PASSES = 4e7, (24, 300)
SPLIT_CELLS, SPLIT_GROUPS = 1_200_000, 24  # With more cells, most contents share so many prices.
SPLIT_WHOLE = 0.005  # Of the capacity. A slot may sell room for part of a smaller content.
SPLIT_STEPS, SPLIT_FLOOR = (0.3, 0.07), 0.3  # Of a price plus a floor; that, of the shared prices.
SPLIT_MEMORY = 0.2, 0.1, 0.15  # The newest pass's weight in the drift, the noise and the usual.
SPLIT_REACH = 20  # Times the shortfall's share of the rent: the unit of the steps, up to 1.
SPLIT_AVERAGE = 8  # The average price spans about the last eighth of the passes.
SPLIT_CALM = 0.02  # The noise of a price that nothing disturbs.
LEANING, LEANING_STEP = (0.03, 0.6), 0.1  # In the unit of the steps.

# Proofs, by the most copies that the solver gets.
TINY_PROOF, TIMED_PROOF = 250, 50_000
WIDE_PROOF, WIDE_PROOF_PER_STOP = (2000, 15_000), 4
WIDE_PROOF_GAP = 0.1  # Of the gap so far.
NODES = 200  # Of the solver's tree: a limit that does not depend on the clock.

# Under an extension, where they differ. Work is counted in terms, and prices in typical ones.
ROW_LARGE = 200_000
ROW_PACE, ROW_LADDER_GAIN = 0.5, 0.15
ROW_FINES = 10, 30, 2  # Passes that raise all fines; then only broken rows'; by this.
HIGHEST_FINE = 1e4  # In natural prices, while the room that is left is filled.
ROW_STEP = 16  # Times the steps of the ascent.
FAR = 10  # Times all terms together: it stands in for a variable's infinite bound.
MASTER_SIZE, MASTER_ROUNDS = 1000, 60  # Rows, groups and variables; solves.
GROUPS = 50  # Of contents that share their columns, where the contents are many.
BOX, ROUNDING_BOX, LARGEST_BOX, BOX_GROWTH = 0.05, 10, 1e6, 4  # How far the master moves a price.
ROW_WORK, ROW_ROUNDS, ROW_PATIENCE = 3e5, (2, 20), 6
ROW_WIDE_ROUNDS = 8  # More, if the gap is wide and the instance too large for a proof.
ROW_STIFFNESS, ROW_RISE = (-1.7, 0), 30
ROW_RESTART_WORK, ROW_RESTART_PASSES = 1e6, (20, 100)
LENIENT, LENIENCY = 0.5, 0.03  # The share of restarts that go easy on shared variables; how easy.
ROW_JITTER, ROW_BEAM_EFFORT = (0.01, 0.5), 1e6
NEIGHBOURS = 30  # The fewest contents to recombine.
ROW_WIDE_GAP, SHARED_GAP = 5e-3, 2e-3  # Worth a proof; the same where variables share a row.
ROW_PROOF, ROW_PROOF_GAP, ROW_NODES = 1200, 0.6, 20
