"""How near the kernels come to what this core can multiply, and can read from its caches."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.cases import job_of, run, tables
from benchmarks.measure import seconds
from benchmarks.seas import stored_sea
from core.arrays import Real
from core.kernels import kernel
from core.ram.deck import read_deck
from core.ram.fluid import run_fluid
from core.simd import add_product, allocate, load, splat, total


@kernel
def _multiply(count: int, factor: complex) -> complex:
    """Two chains of 8 lanes, each with four independent halves on AVX2, fill the multipliers."""
    a, b, x = splat(1.0, 8), splat(2.0, 8), splat(factor, 8)
    for _ in range(count):
        a, b = add_product(a, x, factor), add_product(b, x, 1j * factor)
    return complex(total(a + b))


@kernel
def _read(slots: Real, passes: int) -> complex:
    a = b = splat(0.0, 8)
    for _ in range(passes):
        for slot in range(0, len(slots) // 16, 2):
            a, b = a + load(slots, slot, 8), b + load(slots, slot + 1, 8)
    return complex(total(a + b))


def core_limits() -> Iterator[list[Any]]:
    """A lane operation is one complex multiply-add on 8 terms; a slot is the 128 bytes that it reads."""
    operation = seconds(partial(_multiply, 10**7, 1e-9 + 1e-9j)) / 2e7
    slot = seconds(partial(_read, allocate(20_000, 8), 500)) / 1e7  # 2.5 MB, as for 5000 nodes

    blocks = "".join(f"0 {value}\n-1 -1\n" for value in (600, 1500, 1700, 1.5, 5))
    deck = read_deck(f"bench\n50 50 50\n40000 10 4000\n1000 0.2 10 600\n1500 8 1 0\n{blocks}".encode(), "ram")
    node = seconds(partial(run_fluid, deck, tables, lambda share: None)) / (deck.nz * 4000)
    yield ["RAM's grid: 3 operations and 5 slots a node", f"{3 * operation / node:.0%}", f"{5 * slot / node:.0%}"]

    flat = job_of("flat_pekeris_25", frequency=2000, max_range=20_000, output_step=1000)
    water, seabed = flat["layers"]
    jobs = {
        "General march, flat": {**flat, "solver": {"method": "weighted"}},
        "Fluid march, flat": flat,
        "Fluid march, sloping": {**flat, "layers": [{**water, "bottom": [[0, 230], [20_000, 170]]}, seabed]},
        "Fluid march, sloping, with changing casts": {**stored_sea("deep_75")[0], "tolerance_db": 0.5},
    }
    for name, job in jobs.items():
        solver = run(job).solver
        batches = sum(step["count"] * np.ceil(step["n"] / 8) for step in solver["steps"])
        element = seconds(partial(run, job)) / (solver["unknowns"] / 8 * batches)
        yield [
            f"{name}: 36 operations and 8 slots an element",
            f"{36 * operation / element:.0%}",
            f"{8 * slot / element:.0%}",
        ]
