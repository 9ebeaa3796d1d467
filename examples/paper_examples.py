"""The four examples of Tian, Wu and Ugon (2011), from the paper's starts, by Algorithm 3.1."""

import discopt as do


def example(A, a, b, top):
    return do.POPIObjective(A, a, b, domain=do.IntegerBox([0] * len(a), [top] * len(a)))


EXAMPLES = {
    "4.1": example(
        A=[[2, 4, 3], [-2, -4, 8], [3, -1, -5]],
        a=[2, -1, 3],
        b={3: [3, -5, 2], 4: [-1, 4, -5], 5: [-2, 3, 1]},
        top=6,
    ),
    "4.2": example(
        A=[[1, -2, 3, -4], [-2, 5, -6, 7], [3, -6, 8, -1], [-4, 7, -1, 9]],
        a=[2, -1, 3, -4],
        b={3: [6, 0, 3, -4], 4: [-1, 1, -1, 0], 5: [0, -1, 0, 1]},
        top=6,
    ),
    "4.3": example(
        A=[[-4, 2, -3, 1], [2, 3, 7, 5], [-3, 7, -5, 6], [1, -3, 4, -8]],
        a=[1, -2, 3, -1],
        b={3: [-3, 2, -6, 0], 4: [4, -4, 1, 2], 5: [2, 5, 3, -1]},
        top=8,
    ),
    "4.4": example(
        A=[[3, 2, -1], [2, 2, 2], [-1, 2, -1]],
        a=[1, -4, 1],
        b={3: [2, -3, 1], 4: [1, 2, -3]},
        top=2,
    ),
}
STARTS = {
    "4.1": [(1, 2, 3), (0, 5, 6), (5, 1, 0), (2, 1, 1)],
    "4.2": [(3, 0, 5, 4), (4, 6, 1, 2), (6, 1, 0, 5), (6, 2, 2, 3)],
    "4.3": [(5, 7, 2, 4), (2, 3, 5, 6), (0, 0, 1, 2), (8, 5, 6, 0), (1, 1, 8, 0), (8, 2, 6, 8)],
    "4.4": [(1, 0, 2), (1, 1, 2), (2, 0, 0), (2, 2, 1), (2, 1, 0), (0, 0, 0)],
}

if __name__ == "__main__":
    for name, f in EXAMPLES.items():
        for start in STARTS[name]:
            result = do.presets.algorithm_3_1().minimize(f, x0=start)
            print(f"Example {name}: SC1 {'holds' if result.proven else 'fails'}")
            print(result.table(), end="\n\n")
