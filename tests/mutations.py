"""Seeded damage to a text. BREAKSET_FUZZ_ROUNDS sets the mutations of each file, for a longer run."""

import os
import re

ROUNDS = int(os.environ.get("BREAKSET_FUZZ_ROUNDS", "120"))
ODD = [
    *["", "-1", "1e308", "1e999", "-0.0", "1e-320", "nan", "9" * 30, "2.5", "36", "30"],
    *["null", "true", "[]", "{}", "(%)", "1:1e9"],
    *" 04Q#%/'\",;\t\n\0([]{é²٣",
]


def mutated(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        parts = re.split(rng.choice([r"([\w.]+)", r"([\w.]+)", r"(\n)", r"(.)"]), text)
        k, other = (rng.randrange(len(parts)) | 1 for _ in range(2))
        choices = [[rng.choice(ODD)], [rng.choice(ODD)], [], parts[other : other + 1], parts[k : k + 2] * 2]
        parts[k : k + rng.choice([1, 1, 1, 2, 5])] = rng.choice(choices)
        text = "".join(parts)
    return text[: rng.randrange(len(text) + 1)] if rng.random() < 0.05 else text
