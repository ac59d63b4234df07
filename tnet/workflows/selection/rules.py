"""Every number by which a method is chosen. `benchmarks/ablation.py` shows what each one buys.

Errors are in standard deviations of the data. Work is in estimated nanoseconds and never timed, so that a
seed always gives the same winner.
"""

# A clear gain.
GAIN = 0.99  # it leaves less than this share of the error,
CHANCE = 0.05  # and the hold-out's own noise would give it less often than this.
FEWEST_HELD = 10  # fewer held-out values can neither unseat the first method nor show that a fit is exact

# Who goes on.
REACH = 1.4  # the next solver of a chain, or another loss, seldom makes up more than this on the leader
NEAR = 1.1  # and other options seldom more than this

# When the race is over.
EXACT = 2e-5  # a held-out error below this is as good as any,
LEAN = 0.6  # from a network with at most this many parameters for each observed value
# A network leaves only noise if it is this small, this good, and hardly worse on held-out values.
SMALL, GOOD, GENERALISES = 0.15, 0.1, 1.4

# The search for ranks.
MOST_PARAMETERS = 1.5  # for each observed value; the ridge holds a few more than there are values
LEAST_WORK, MOST_WORK = 4e7, 7.5e9  # for a graph that is far behind, and for one that leads
NAMED = 2  # times that for a named topology, which has no rivals to share the time with
FOLDED = 0.1  # times that for a folded picture, which a smooth variant will fit better
BEHIND = 6  # a graph's work falls with this power of its error over the leader's,
AHEAD = 4  # as that error would be after this many more steps like its last

# The blend.
MOST_PARTS = 3  # each is one more fit of all the data
PARTNERS = 2  # a partner is the best of several that err alike, which count as this many independent ones

# Large data is raced on a window of so many entries and observed values, if it is this many times larger.
WINDOW, WINDOW_VALUES, WINDOWS = 500_000, 50_000, 3

# Under a time budget, a fit of all the data takes this many times as long as its trial: hurried, and in full.
REFIT, FULL_REFIT = 1.25, 4.0
SLACK = 0.1  # of a budget: a race ends a step past its deadline, which must not cost it the winner
