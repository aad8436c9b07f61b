"""Many tags in one site, and `csrukf live`.

A `Fleet` has a tracker for each tag, and a `Solo` one for a robot. In `csrukf live`, the `Station`
passes a `Source`'s events to its `Crew`, which is one of those two, and shows the poses on the
viewer's `Board`. The page edits a `Draft` of the site, and each new draft gets a new crew.
"""
