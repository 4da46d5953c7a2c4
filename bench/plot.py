"""A plot of latency against percentile, both on logarithmic scales, as SVG."""

import math

LEFT, RIGHT, TOP, BOTTOM, WIDTH = 64, 560, 16, 300, 800
NINES = 3  # the axis ends at 99.9%
DECADES = range(1, 6)  # 10 us to 100 ms
COLOURS = ["#0072b2", "#009e73", "#d55e00", "#cc79a7"]


def x_of(percent):
    return LEFT + (RIGHT - LEFT) * -math.log10(1 - percent / 100) / NINES


def y_of(microseconds):
    share = (math.log10(microseconds) - DECADES[0]) / (DECADES[-1] - DECADES[0])
    return BOTTOM - (BOTTOM - TOP) * min(max(share, 0), 1)


def draw_percentiles(curves):
    """`curves` maps a name to a function from percentile to microseconds. The second four are dashed."""
    parts = [f'<rect width="{WIDTH}" height="{BOTTOM + 44}" fill="white"/>']
    for decade in DECADES:
        y, label = y_of(10**decade), f"{10**decade} µs" if decade < 3 else f"{10 ** (decade - 3)} ms"
        parts.append(f'<path d="M{LEFT} {y:.0f}H{RIGHT}" stroke="#ddd"/>')
        parts.append(f'<text x="{LEFT - 6}" y="{y + 4:.0f}" text-anchor="end">{label}</text>')
    for percent in (0, 50, 90, 99, 99.9):
        parts.append(f'<path d="M{x_of(percent):.0f} {TOP}V{BOTTOM}" stroke="#ddd"/>')
        parts.append(f'<text x="{x_of(percent):.0f}" y="{BOTTOM + 16}" text-anchor="middle">{percent:g}%</text>')
    caption = "Share of orders answered within that time of when they were due"
    parts.append(f'<text x="{(LEFT + RIGHT) // 2}" y="{BOTTOM + 36}" text-anchor="middle">{caption}</text>')
    percents = [100 - 100 / 10 ** (step / 20) for step in range(20 * NINES + 1)]
    for index, (name, latency_us) in enumerate(curves.items()):
        dashes = ' stroke-dasharray="6 4"' * (index >= len(COLOURS))
        pen = f'fill="none" stroke="{COLOURS[index % len(COLOURS)]}" stroke-width="2"{dashes}'
        points = " ".join(f"{x_of(percent):.0f},{y_of(latency_us(percent)):.0f}" for percent in percents)
        parts.append(f'<polyline points="{points}" {pen}/>')
        parts.append(f'<path d="M{RIGHT + 12} {TOP + 8 + 20 * index}h24" {pen}/>')
        parts.append(f'<text x="{RIGHT + 42}" y="{TOP + 12 + 20 * index}">{name}</text>')
    frame = f'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {BOTTOM + 44}" font-family="sans-serif"'
    return "\n".join([f'<svg {frame} font-size="12">', *parts, "</svg>\n"])
