"""A floor under the mean cost of every rule that cannot see the future.

This is an information relaxation (Brown, Smith and Sun, Information Relaxations and Duality in
Stochastic Dynamic Programs). While a request waits, charge it an amount for each arrival, and
refund all the while what those charges come to on average. A rule that cannot see the future breaks
even on that bet, whenever it ends the wait. So its mean cost is at least the mean hindsight optimum
of the costs with the bets added. Hindsight can no longer wait just for the lucky arrivals, since
it pays for them.

Any stakes give a valid floor, if they are set by the past alone. Good ones give a high floor.
"""
