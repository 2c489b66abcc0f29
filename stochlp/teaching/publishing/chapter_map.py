"""The map of which chapter needs which, from each notebook's ``stochlp.needs`` metadata."""

from dataclasses import dataclass
from html import escape
from itertools import combinations, groupby, pairwise
from pathlib import Path
from textwrap import wrap

from stochlp.errors import InputError
from stochlp.teaching.publishing.location import chapters_of, parts_of
from stochlp.teaching.publishing.notebooks import load, title_of

PAGE = Path("book/reference/map.md")

_INTRODUCTION = """\
# Which chapter needs which

<!-- Made by `stochlp refresh --pages` from each notebook's metadata, `stochlp.needs`. -->

Read a chapter after those whose arrows point to it. Dashed boxes belong to other parts. An arrow \
is left out where a longer path says the same, and the tables give every direct need. Their last \
column counts all the chapters that come first, by way of others too.
"""

_BOX_WIDTH, _BOX_HEIGHT, _GAP, _ROW = 144, 54, 14, 92

# A box is a chapter's name. An arrow that passes a row takes a slot there, (from, to, row).
_Slot = str | tuple[str, str, int]


@dataclass(frozen=True)
class Chapter:
    title: str
    needs: list[str]
    before: set[str]


def read_chapters(root: Path) -> dict[str, Chapter]:
    chapters: dict[str, Chapter] = {}
    for name, path in chapters_of(root).items():
        needs = load(path).metadata.get("stochlp", {}).get("needs", [])
        for need in needs:
            if need not in chapters:
                raise InputError(f"{name} needs {need!r}, which is not an earlier chapter")
        before = set(needs).union(*(chapters[need].before for need in needs))
        chapters[name] = Chapter(title_of(path), needs, before)
    return chapters


def map_files(root: Path) -> dict[Path, str]:
    """The page, and a drawing for each part."""
    chapters, files, lines = read_chapters(root), {}, [_INTRODUCTION]

    def link(name: str) -> str:
        return f"[{chapters[name].title}](../{name}.ipynb)"

    for caption, pages in parts_of(root).items():
        names = [name for name in pages if name in chapters]
        if not any(chapters[name].needs for name in names):
            continue
        drawing = f"map-{names[0].partition('/')[0]}.svg"
        files[PAGE.with_name(drawing)] = _drawing(chapters, names)
        lines += [f"## {caption}\n", f"![The table below, drawn as arrows]({drawing})\n"]
        lines += ["| chapter | needs | in all |", "|---|---|--:|"]
        for name in names:
            needs = "; ".join(map(link, chapters[name].needs))
            lines.append(f"| {link(name)} | {needs} | {len(chapters[name].before)} |")
        lines.append("")
    return {PAGE: "\n".join(lines), **files}


def _routes(chapters: dict[str, Chapter], names: list[str]) -> tuple[list[list[_Slot]], dict]:
    """Each arrow as the slots that it passes, and the row of every slot."""
    arrows = [
        (need, name)
        for name in names
        for need in chapters[name].needs
        if not any(need in chapters[other].before for other in chapters[name].needs)
    ]
    row: dict[_Slot, int] = {}
    for name in names:
        row[name] = 1 + max((row.get(a, 0) for a, b in arrows if b == name), default=-1)
    for outsider in dict.fromkeys(a for a, _ in arrows if a not in names):
        row[outsider] = min(row[b] for a, b in arrows if a == outsider) - 1
    routes: list[list[_Slot]] = []
    for a, b in arrows:
        passed = {(a, b, level): level for level in range(row[a] + 1, row[b])}
        row.update(passed.items())
        routes.append([a, *passed, b])
    return routes, row


def _arrange(routes: list[list[_Slot]], row: dict[_Slot, int]) -> dict[_Slot, float]:
    """The middle of each slot. Slots change places in a row while that tidies the arrows."""
    rows = [list(slots) for _, slots in groupby(sorted(row, key=row.__getitem__), row.get)]
    steps = [step for route in routes for step in pairwise(route)]

    def middles() -> dict[_Slot, float]:
        x = {}
        for slots in rows:
            widths = [_GAP + _BOX_WIDTH * isinstance(slot, str) for slot in slots]
            for k, slot in enumerate(slots):
                x[slot] = sum(widths[:k]) + (widths[k] - sum(widths)) / 2
        return x

    def disorder() -> tuple[int, float]:
        x = middles()
        crossings = sum(
            row[a] == row[c] and (x[a] - x[c]) * (x[b] - x[d]) < 0
            for (a, b), (c, d) in combinations(steps, 2)
        )
        return crossings, sum((x[a] - x[b]) ** 2 for a, b in steps)

    def sweep(order: list[list[_Slot]]) -> None:
        for fixed, slots in pairwise(order):
            x = middles()
            pulls = {
                slot: [x[other] for other in fixed if {(slot, other), (other, slot)} & set(steps)]
                or [x[slot]]
                for slot in slots
            }
            slots.sort(key=lambda slot: sum(pulls[slot]) / len(pulls[slot]))

    tried = []
    for order in (rows, rows[::-1]) * 4:
        sweep(order)
        for slots in rows:
            for i, j in combinations(range(len(slots)), 2):
                before = disorder()
                slots[i], slots[j] = slots[j], slots[i]
                if disorder() >= before:
                    slots[i], slots[j] = slots[j], slots[i]
        tried.append((disorder(), middles()))
    return min(tried, key=lambda pair: pair[0])[1]


def _drawing(chapters: dict[str, Chapter], names: list[str]) -> str:
    routes, row = _routes(chapters, names)
    x = _arrange(routes, row)
    top = {slot: _GAP + level * _ROW for slot, level in row.items()}
    width = 2 * max(map(abs, x.values())) + _BOX_WIDTH + 2 * _GAP
    height = max(top.values()) + _BOX_HEIGHT + _GAP
    shapes = [f'<rect x="{-width / 2:g}" width="{width:g}" height="{height}" rx="6" fill="white"/>']
    for route in routes:
        # Arrows into one box land side by side, in the order in which they arrive.
        rivals = sorted(x[other[-2]] for other in routes if other[-1] == route[-1])
        landing = x[route[-1]] + 24 * (rivals.index(x[route[-2]]) - (len(rivals) - 1) / 2)
        shapes.append(_arrow([*(x[slot] for slot in route[:-1]), landing], top[route[0]]))
    for slot in row:
        if isinstance(slot, str):
            shapes.append(_box(slot, chapters[slot].title, x[slot], top[slot], slot in names))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="chapter-map" width="{width:g}" '
        f'height="{height}" viewBox="{-width / 2:g} 0 {width:g} {height}" font-size="13" '
        'font-family="Helvetica, Arial, sans-serif" text-anchor="middle">\n'
        + "\n".join([*shapes, "</svg>\n"])
    )


def _arrow(xs: list[float], top: int) -> str:
    path = f"M{xs[0]:g} {top + _BOX_HEIGHT}"
    for start, end in pairwise(xs):
        leave, top = top + _BOX_HEIGHT, top + _ROW
        bend = (leave + top - 7) / 2
        path += f"V{leave}C{start:g} {bend:g} {end:g} {bend:g} {end:g} {top - 7}"
    return (
        f'<path d="{path}" fill="none" stroke="#555" stroke-width="1.4"/>'
        f'<path d="M{xs[-1]:g} {top}l-4 -8h8z" fill="#555"/>'
    )


def _box(name: str, title: str, middle: float, top: int, own: bool) -> str:
    style = 'fill="#e3f1f9" stroke="#0072b2"'
    if not own:
        style = 'fill="white" stroke="#777" stroke-dasharray="4 3"'
    lines = wrap(title, 21, max_lines=3, placeholder=" …")
    first = top + _BOX_HEIGHT / 2 + 4.5 - 7.5 * (len(lines) - 1)
    words = "".join(
        f'<text x="{middle:g}" y="{first + 15 * k:g}" fill="#222">{escape(line)} </text>'
        for k, line in enumerate(lines)
    )
    return (
        f'<a href="../{name}.html"><rect x="{middle - _BOX_WIDTH / 2:g}" y="{top}" '
        f'width="{_BOX_WIDTH}" height="{_BOX_HEIGHT}" rx="6" {style}/>{words}</a>'
    )
