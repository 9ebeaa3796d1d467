"""Roster eight nurses over a week of three shifts a day, granting as many wishes as possible."""

import numpy as np

import discopt as do

NURSES, DAYS, SHIFTS = 8, 7, 3
EARLY, NIGHT = 0, 2
needed = np.array([2, 2, 1])
wishes = np.random.default_rng(0).random((NURSES, DAYS, SHIFTS)) < 0.25

works = do.binaries("works", (NURSES, DAYS, SHIFTS))
load = works.sum(axis=(1, 2))
rules = [
    (works.sum(axis=0) == needed).named("cover"),
    (works.sum(axis=2) <= 1).named("one shift a day"),
    (works[:, :-1, NIGHT] + works[:, 1:, EARLY] <= 1).named("rest after a night"),
    (load >= 4).named("least load"),
    (load <= 5).named("most load"),
]
result = do.maximize((wishes * works).sum(), constraints=rules, time_limit=1, seed=0)

print(result)
for nurse, week in enumerate(result.value(works)):
    print(f"nurse {nurse}:", *("ELN"[day.argmax()] if day.any() else "-" for day in week))
