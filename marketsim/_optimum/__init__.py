"""The hindsight optimum: a matching, and a proof that none costs much less."""
