"""Draw the mean queue length against the skewness of the gaps, after Patuwo (1989), as an SVG.

python examples/skewness.py http://127.0.0.1:8000 > skewness.svg

Every point has gaps of mean 1, scv 2 and lag-1 correlation 0.7, as in his Table 8.4.
"""

import math
import sys

from submit_and_poll import analyse

SKEWNESS = [0.9, 1.07, 1.36, 1.72, 2.19, 2.84, 3.8, 5.49, 9.33, 15, 28.26]
LOADS = {0.9: "#b3261e", 0.7: "#00639b", 0.5: "#386a20"}
ARRIVALS = {"type": "correlated", "mean": 1, "scv": 2, "lag1": 0.7, "decay": 0.7 * 501 / 499.5}


def lengths(base: str, load: float) -> list[tuple[float, float]]:
    sweep = {
        "request": {"arrivals": ARRIVALS, "service": {"type": "exponential", "mean": load}},
        "vary": {"arrivals.skewness": SKEWNESS},
        "metrics": ["number_in_system.mean"],
    }
    rows = analyse(base, "sweep", sweep)["rows"]
    return [(row["arrivals.skewness"], row["number_in_system.mean"]) for row in rows]


def place(skewness: float, length: float) -> tuple[float, float]:
    return 70 + 320 * math.log10(skewness / 0.8), 340 - 75 * math.log10(length / 0.5) * 1.8


def text(x: float, y: float, words: object, colour: str = "black") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" fill="{colour}" text-anchor="middle">{words}</text>'


def main(base: str) -> None:
    print('<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 400" font-family="sans-serif">')
    print('<path d="M70 40V340H590" fill="none" stroke="black"/>')
    print(text(130, 25, "Mean number in the system"), text(330, 390, "Skewness of the gaps"))
    print(*(text(place(tick, 1)[0], 360, tick) for tick in (1, 3, 10, 30)))
    print(*(text(50, place(1, tick)[1], tick) for tick in (1, 3, 10, 30)))
    for load, colour in LOADS.items():
        points = lengths(base, load)
        for skewness, length in points:
            x, y = place(skewness, length)
            title = f"<title>load {load}, skewness {skewness}: {length:.2f}</title>"
            print(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3" fill="{colour}">{title}</circle>')
        line = " ".join("{:.1f},{:.1f}".format(*place(*point)) for point in points)
        print(f'<polyline points="{line}" fill="none" stroke="{colour}"/>')
        print(text(600, place(*points[-1])[1], f"load {load}", colour))
    print("</svg>")


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 2 else sys.exit(__doc__)
