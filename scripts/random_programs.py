"""Seeded random programs that both tertium and clingo read, for compare_clingo.py."""

from random import Random

COMPARISONS = ["=", "!=", "<", "<=", ">", ">="]

# Each layer may read those before it, so aggregates and conditions read only definite predicates.
STORED = {"n": 1, "e": 2, "w": 2}
DEFINITE = [{"d": 1, "f": 2}, {"g": 1, "h": 2, "z": 0}]
INDEFINITE = {"a": 0, "b": 0, "p": 1, "q": 1, "-q": 1, "r": 2}


def clause(head: str, body: list[str]) -> str:
    return f"{head} :- {', '.join(body)}.".lstrip() if body else f"{head}."


def head_cycles(rng: Random) -> str:
    """A ground program of 20 to 60 atoms in which the atoms of one head often derive each other."""
    size, negation = rng.randint(20, 60), rng.random() < 0.5

    def nearby(centre: int, count: int) -> list[str]:
        # Drawn from the whole program, atoms would seldom meet again in a cycle.
        return [f"p({(centre + offset) % size})" for offset in rng.sample(range(-4, 5), count)]

    rules = []
    for _ in range(rng.randint(size // 2, size * 3 // 2)):
        centre = rng.randrange(size)
        head, body = nearby(centre, rng.choice([1, 2, 2, 3])), nearby(centre, rng.choice([0, 1, 1, 2]))
        if negation and rng.random() < 0.25:
            body.append(f"not {nearby(centre, 1)[0]}")
        if len(head) == 1 and not body:
            continue
        kind = rng.random()
        if kind < 0.03:
            rules.append(clause("", nearby(centre, 3)))
        elif kind < 0.1:
            rules.append(clause(f"{{ {'; '.join(head)} }}{rng.choice(['', ' = 1', ' 1'])}", body))
        else:
            rules.append(clause(" | ".join(head), body))
            if len(head) > 1 and rng.random() < 0.3:
                rules += [clause(head[0], [head[1]]), clause(head[1], [head[0], *nearby(centre, rng.randint(0, 1))])]
    return "\n".join(rules) + "\n"


class Writer:
    """Writes safe rules over the whole language. Numbers stay small, since clingo wraps at 32 bits."""

    def __init__(self, rng: Random) -> None:
        self.rng = rng
        self.negation = rng.random() < 0.6

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def plain(self, bound: list[str]) -> str:
        return self.rng.choice(bound) if bound and self.chance(0.8) else str(self.rng.randint(0, 3))

    def arithmetic(self, bound: list[str], depth: int = 2) -> str:
        if depth == 0 or self.chance(0.3):
            return self.plain(bound)
        left, right = self.arithmetic(bound, depth - 1), self.arithmetic(bound, depth - 1)
        binary = [f"({left} {sign} {right})" for sign in "+-*/\\"]
        if self.chance(0.2):
            first, second = self.rng.choices("&?^+*", k=2)
            return f"({left} {first} {self.rng.choice(['', '~'])}{right} {second} {self.plain(bound)})"
        return self.rng.choice([*binary, f"{left} + {right} * 2", f"(-({left}))", f"|({left})|", f"({left}) ** 2"])

    def head_term(self, bound: list[str]) -> str:
        kind = self.rng.random()
        if kind < 0.15:
            # The remainder keeps recursion through arithmetic finite.
            return f"({self.arithmetic(bound)}) \\ 4"
        if kind < 0.2:
            return f"{self.plain(bound)} \\ 2..2"
        return self.plain(bound)

    def atom(self, predicates: dict[str, int], terms: list[str]) -> str:
        name = self.rng.choice(list(predicates))
        arguments = [self.rng.choice(terms) for _ in range(predicates[name])]
        return f"{name}({', '.join(arguments)})" if arguments else name

    def ground_atom(self, predicates: dict[str, int], bound: list[str]) -> str:
        return self.atom(predicates, [self.plain(bound) for _ in range(3)])

    def head_atom(self, predicates: dict[str, int], bound: list[str], spread: bool) -> str:
        """With `spread`, it may hold a pool or an interval."""
        terms = [self.head_term(bound) for _ in range(3)]
        atom = self.atom(predicates, terms if spread else [term.partition("..")[0] for term in terms])
        if spread and atom.endswith(")") and "," not in atom and self.chance(0.15):
            return f"{atom[:-1]}; {self.plain(bound)})"
        return atom

    def limits(self, variable: str) -> str:
        """Comparisons that leave the variable a few values."""
        low, high = self.rng.randint(-1, 1), self.rng.randint(0, 4)
        scaled = self.rng.choice([variable, variable, f"2 * {variable}", f"3 - {variable}", f"{variable} * -2 + 3"])
        return self.rng.choice([f"{low} <= {scaled} < {high}", f"{variable} > {low}, {high} >= 2 * {variable} - 1"])

    def comparison(self, bound: list[str]) -> str:
        """One comparison, or a chain of two."""
        links = (f" {self.rng.choice(COMPARISONS)} {self.plain(bound)}" for _ in range(self.rng.choice([1, 1, 2])))
        # clingo lets a negated chain hold if it can tell from the text that some arithmetic is undefined.
        first = self.rng.choice([self.plain(bound), f"{self.plain(bound)} * 2 - 1", *(f"3 / {one}" for one in bound)])
        return ("not " if self.negation and self.chance(0.3) else "") + first + "".join(links)

    def condition(self, closed: dict[str, int], bound: list[str]) -> str:
        """Literals that bind the local variable L."""
        name = self.rng.choice([name for name, arity in closed.items() if arity])
        arguments = ["L", self.rng.choice([self.plain(bound), "_"])][: closed[name]]
        self.rng.shuffle(arguments)
        literals = [f"{name}({', '.join(arguments)})"] if self.chance(0.85) else [self.limits("L")]
        if self.chance(0.25):
            literals.append(f"L {self.rng.choice(COMPARISONS)} {self.plain(bound)}")
        if self.negation and self.chance(0.2):
            literals.append(f"not {self.ground_atom(closed, [*bound, 'L'])}")
        return ", ".join(literals)

    def aggregate(self, closed: dict[str, int], bound: list[str]) -> str:
        def element() -> str:
            terms = self.rng.choice(["L", "L", "L, 1", "1, L", "L - 2", f"L, {self.plain(bound)}", "2"])
            return f"{terms} : {self.condition(closed, bound)}"

        function = self.rng.choice(["count", "sum", "sum+", "min", "max"])
        return f"#{function} {{ {'; '.join(element() for _ in range(self.rng.choice([1, 1, 2, 3])))} }}"

    def guarded(self, inner: str, bound: list[str]) -> str:
        left = f"{self.plain(bound)} {self.rng.choice(COMPARISONS)} "
        right = f" {self.rng.choice(COMPARISONS)} {self.plain(bound)}"
        return self.rng.choice([left + inner, inner + right, left + inner + right])

    def body(self, readable: dict[str, int], negated: dict[str, int], closed: dict[str, int]) -> tuple[str, list[str]]:
        """The text of a body, and the variables that it binds."""
        terms = ["X", "X", "X", "Y", "Y", "_", self.plain([])]
        literals = [self.atom(readable, terms) for _ in range(self.rng.choice([0, 1, 1, 1, 2]))]
        bound = [variable for variable in "XY" if variable in "".join(literals)]
        if self.chance(0.15):
            literals.append(self.rng.choice([f"V = ({self.arithmetic(bound)}) \\ 5", f"V = 1..{self.plain(bound)}"]))
            bound.append("V")
        if self.chance(0.1):
            literals.append(self.limits("B"))
            bound.append("B")
            if self.chance(0.3):
                literals.append(self.rng.choice(["B < C < 4", "0 <= C, B + C <= 2", "C + C = B"]))
                bound.append("C")
        if self.chance(0.1):
            literals.append(self.comparison(bound))
        if self.chance(0.15):
            # An empty #min or #max gives #sup or #inf, which the comparisons keep out of arithmetic.
            literals += [f"N = {self.aggregate(closed, bound)}", "N > -9", "N < 9"]
            bound.append("N")
        if self.chance(0.2):
            literals.append(f"{self.arithmetic(bound)} {self.rng.choice(COMPARISONS)} {self.plain(bound)}")
        if self.chance(0.2):
            sign = "not " if self.negation and self.chance(0.3) else ""
            literals.append(sign + self.guarded(self.aggregate(closed, bound), bound))
        if self.chance(0.1):
            sign = "not " if self.negation and self.chance(0.3) else ""
            literals.append(f"{sign}{self.ground_atom(negated, [*bound, 'L'])} : {self.condition(closed, bound)}")
        if self.negation and self.chance(0.4):
            literals.append(self.rng.choice(["not ", "not ", "not not "]) + self.ground_atom(negated, bound))
        if self.negation and self.chance(0.15):
            # clingo cannot project a strongly negated atom.
            positive = {name: arity for name, arity in negated.items() if not name.startswith("-")}
            literals.append(f"not {self.atom(positive, ['_', self.plain(bound)])}")
        self.rng.shuffle(literals)
        # A semicolon ends a condition, where a comma would extend it.
        text = "".join(literal + ("; " if " : " in literal and "#" not in literal else ", ") for literal in literals)
        return text[:-2], bound

    def element(self, closed: dict[str, int], bound: list[str], spread: bool) -> str:
        if self.chance(0.25):
            return f"{self.ground_atom(INDEFINITE, [*bound, 'L', 'L'])} : {self.condition(closed, bound)}"
        return self.head_atom(INDEFINITE, bound, spread)

    def disjunct(self, closed: dict[str, int], bound: list[str]) -> str:
        kind = self.rng.random()
        if kind < 0.08:
            return self.comparison(bound)
        if kind < 0.16 and self.negation:
            return self.rng.choice(["not ", "not not "]) + self.ground_atom(INDEFINITE, bound)
        if kind < 0.26:
            # clingo grounds an atom that lacks the condition's variable for one row of the condition only.
            other = self.plain(bound)
            spread = self.rng.choice([f"r(L, (1; {other}))", f"r(L, 1..{other})", "r(L, L..2)", "p(L; (L + 1) \\ 3)"])
            return f"{spread} : {self.condition(closed, bound)}"
        return self.element(closed, bound, spread=False)

    def indefinite_head(self, closed: dict[str, int], bound: list[str]) -> str:
        kind, width = self.rng.random(), self.rng.choice([1, 2, 2, 3])
        if kind < 0.3:
            return self.head_atom(INDEFINITE, bound, spread=True)
        if kind < 0.65:
            return " | ".join(self.disjunct(closed, bound) for _ in range(width))
        choice = f"{{ {'; '.join(self.element(closed, bound, spread=True) for _ in range(width))} }}"
        low, high = self.rng.randint(0, 1), self.rng.choice(["1", "2", self.plain(bound)])
        return self.rng.choice(
            [choice, f"{choice} = 1", f"{low} {choice}", f"{low} {choice} {high}", f"{low} <= {choice} <= {high}"]
        )

    def program(self) -> str:
        rules = [f"n({self.rng.randint(0, 1)}..{self.rng.randint(1, 3)}).", "w(1, 2; 2, -1; 3, 2)."]
        rules += [f"{self.ground_atom(STORED, [])}." for _ in range(self.rng.randint(3, 8))]
        closed = dict(STORED)
        for layer in DEFINITE:
            for _ in range(self.rng.randint(1, 3)):
                body, bound = self.body(closed | layer, closed, closed)
                rules.append(clause(self.head_atom(layer, bound, spread=True), [body] if body else []))
            closed |= layer
        # Rules that surely fire, so that the random bodies below have doubt to read.
        rules += [clause(self.indefinite_head(closed, ["X"]), ["n(X)"]) for _ in range(self.rng.randint(1, 2))]
        for _ in range(self.rng.randint(2, 6)):
            readable = self.rng.choice([STORED, INDEFINITE, INDEFINITE | closed])
            body, bound = self.body(readable, INDEFINITE | readable, closed)
            head = "" if body and self.chance(0.08) else self.indefinite_head(closed, bound)
            rules.append(clause(head, [body] if body else []))
        for _ in range(self.rng.choice([0, 0, 1, 2])):
            body, bound = self.body(INDEFINITE | closed, INDEFINITE, closed)
            shown = self.head_atom({"s": 1, "-s": 1, "t": 0}, bound, spread=True)
            rules.append(f"#show {shown} : {body}." if body else f"#show {shown}.")
        return "\n".join(rules) + "\n"


def whole_language(rng: Random) -> str:
    return Writer(rng).program()
