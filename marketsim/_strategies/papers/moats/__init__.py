"""The growing sets behind `greedy-dual` and `greedy-dual-k`.

The papers keep an edge between every two requests for ever. Three things give the same merges in
about linear time:

- Only the least slack between two sets matters, so edges are kept as a table of sets.
- A request's *lag* is its age less its moat. A newcomer's slack to it is their distance plus that
  lag, and lags in one set move together. So newcomers need only measure the *front*: the requests
  that no other in their set beats from everywhere. Trees search the largest set's.
- A set without a free request stands still. It leaves the table for an archive until a moat
  reaches back to its time.
"""
