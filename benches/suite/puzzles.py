"""Makes the tables of the optimization problems. Each is one hard cluster, so work grows far faster than `scale`."""

from math import dist
from random import Random

from .generators import Tables


def items(random: Random, scale: float) -> Tables:
    """Items of which a third, by weight, fit."""
    rows = [(item, random.randint(10, 99), random.randint(10, 99)) for item in range(int(30 * scale))]
    return {"item": rows, "capacity": [(sum(row[1] for row in rows) // 3,)]}


def sets(random: Random, scale: float) -> Tables:
    """Elements that each lie in four sets."""
    count = int(45 * scale)
    holds = [(holder, element) for element in range(2 * count) for holder in random.sample(range(count), 4)]
    return {"holds": holds, "price": [(holder, random.randint(1, 9)) for holder in range(count)]}


def towns(random: Random, scale: float) -> Tables:
    """Towns on a plane, with a road between every two."""
    places = list(enumerate((random.randrange(100), random.randrange(100)) for _ in range(int(10 * scale))))
    return {"road": [(one, other, round(dist(a, b))) for one, a in places for other, b in places if one != other]}


def exams(random: Random, scale: float) -> Tables:
    """Exams for five slots, with a tenth of the seats to spare."""
    sizes = [(exam, random.randint(1, 9)) for exam in range(int(26 * scale))]
    slots = range(5)
    return {
        "exam": sizes,
        "slot": [(slot, sum(size for _, size in sizes) * 11 // 50 + 1) for slot in slots],
        "clash": [(one, other) for one, _ in sizes for other in range(one) if random.random() < 0.3],
        "dislikes": [(exam, slot, random.randint(1, 3)) for exam, _ in sizes for slot in random.sample(slots, 2)],
    }


def circuit(random: Random, scale: float) -> Tables:
    """Gates of which one in a hundred gives the wrong value, with a probe on every fourth."""
    inputs, count = 100, int(1200 * scale)
    values = [random.randrange(2) for _ in range(inputs)]
    gates = []
    for gate in range(inputs, inputs + count):
        first, second = random.sample(range(gate - inputs, gate), 2)
        gates.append((gate, first, second))
        values.append((1 - values[first] * values[second]) ^ (random.random() < 0.01))
    wires = list(enumerate(values))
    return {"gate": gates, "input": wires[:inputs], "seen": wires[inputs::4]}
