"""Seeded random programs that make the solver search: loops of choices, and bounds over many atoms."""

from random import Random


def edges(rng: Random, nodes: int, count: int) -> str:
    pairs = {(rng.randint(1, nodes), rng.randint(1, nodes)) for _ in range(count)}
    return " ".join(f"e({start}, {end})." for start, end in sorted(pairs))


def bounded(rng: Random, elements: str, low: int, high: int) -> str:
    """A choice with a lower bound, an upper one, both, or a number that it must avoid."""
    return rng.choice(
        [
            f"{low} {{ {elements} }}",
            f"{{ {elements} }} {high}",
            f"{low} {{ {elements} }} {high}",
            f"{{ {elements} }} = {high}",
            f"{low} <= {{ {elements} }} != {high}",
        ]
    )


def loops_of_choices(rng: Random) -> str:
    """Reachability in which the links are chosen, often by what they reach themselves."""
    nodes, negation = rng.randint(6, 16), rng.random() < 0.6

    def node() -> int:
        return rng.randint(1, nodes)

    links = [
        "{ link(X, Y) } :- e(X, Y).",
        "{ link(X, Y) : e(X, Y) } :- reach(X).",
        "{ link(X, Y) : e(X, Y) } 1 :- reach(X).",
        "link(X, Y) | down(X, Y) :- e(X, Y).",
        "link(X, Y) | down(X, Y) :- e(X, Y), reach(X).",
        # With a condition in this head instead, clingo 5.8 stops grounding the loop too early.
        "link(X, Y) | link(X, Z) :- reach(X), e(X, Y), e(X, Z), Y < Z.",
        f"{bounded(rng, 'link(X, Y) : e(X, Y)', rng.randint(0, 4), rng.randint(4, nodes))}.",
    ]
    roots = ["reach(1).", "{ reach(1) }.", f"reach(1) | reach({node()}).", "reach(1) | idle."]
    extras = [
        "reach(X) :- reach(Y), link(X, Y).",
        "link(Y, X) :- link(X, Y), e(Y, X).",
        "{ reach(Y) } :- down(X, Y), reach(X).",
        "reach(X) | reach(Z) :- link(X, Y), link(Y, Z), X < Z.",
        ":- link(X, Z), link(Y, Z), X < Y.",
        f":- reach({node()}), reach({node()}).",
        f":- link({node()}, _).",
    ]
    if negation:
        links.append("{ down(X, Y) : e(X, Y) } 2. link(X, Y) :- e(X, Y), not down(X, Y).")
        extras += [
            f":- not reach({node()}).",
            f"reach({node()}) :- not reach({node()}).",
            ":- link(X, _), not reach(X).",
        ]
    rules = [edges(rng, nodes, rng.randint(nodes, 3 * nodes)), "reach(Y) :- reach(X), link(X, Y).", rng.choice(roots)]
    return "\n".join(rules + rng.sample(links, rng.choice([1, 1, 2])) + rng.sample(extras, rng.randint(0, 3))) + "\n"


def large_bounds(rng: Random) -> str:
    """Bounds over up to 300 atoms, tight enough to decide some of them."""
    size, width, negation = rng.choice([12, 40, 120, 300]), rng.randint(2, 6), rng.random() < 0.6
    low = rng.choice([0, 1, 2, size // width, size // 2, size - 2] if size < 40 else [0, 1, 2, 5])
    high = low + rng.choice([0, 1, 3])

    def item() -> int:
        return rng.randint(1, size)

    extras = [
        f":- p(X), X \\ {width} = 0.",
        f":- p(X), p(Y), X < Y, X / {width} = Y / {width}.",
        f"{{ p(X) : n(X), X / {width} = G }} 1 :- G = 0..{size // width}.",
        f"g(X / {width}) :- p(X). :- g(G), g(G + 1).",
        f"p(X + 1) :- p(X), n(X + 1), X \\ {width} != 0.",
        f"p({item()}) | p({item()}) | p({item()}).",
        f"{bounded(rng, f'p(X) : n(X), X <= {2 * width}', 1, 2)} :- p({item()}).",
        f"{bounded(rng, 'q(X) : n(X)', 1, 2)} :- p({item()}). :- p(X), q(Y), X < Y, Y < {width}.",
    ]
    if negation:
        extras += [f":- not p({item()}).", f":- not p({item()}), not p({item()}).", "r(X) :- n(X), not p(X)."]
    rules = [f"n(1..{size}).", f"{bounded(rng, 'p(X) : n(X)', low, high)}."]
    return "\n".join(rules + rng.sample(extras, rng.randint(1, 4))) + "\n"
