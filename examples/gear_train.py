"""A black box: choose the teeth of four gears so that the train's ratio is nearest 1 : 6.931."""

import discopt as do


def squared_error(teeth: do.Point) -> float:
    return float(teeth[0] * teeth[1] / (teeth[2] * teeth[3]) - 1 / 6.931) ** 2


if __name__ == "__main__":
    print(do.minimize(squared_error, bounds=[(12, 60)] * 4, max_evaluations=50_000, seed=0))
