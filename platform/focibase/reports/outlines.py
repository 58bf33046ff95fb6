"""nilearn's glass brain as SVG in MNI millimetres, for a page that draws foci on it by itself."""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path

# The scale and shift that nilearn fits each drawing to the template with.
_FITS = {
    "side": (0.38, 0.38, -108, -70),
    "back": (0.39, 0.39, -73, -73),
    "top": (0.36, 0.37, -71, -107),
}


@cache
def brain_outlines() -> str:
    """A group for each view, by its name. Up is negative, as everywhere in SVG."""
    # Importing nilearn would take a second.
    package = find_spec("nilearn")
    assert package and package.origin
    folder = Path(package.origin).parent / "plotting" / "glass_brain_files"
    groups = []
    for view, (wide, tall, left, bottom) in _FITS.items():
        paths = []
        for path in json.loads((folder / f"brain_schematics_{view}.json").read_text())["paths"]:
            steps = []
            for item in path["items"]:
                points = [
                    f"{wide * x + left:.1f},{-(tall * y + bottom):.1f}" for x, y in item["pts"]
                ]
                steps.append(f"M{points[0]}{'LQC'[len(points) - 2]}{' '.join(points[1:])}")
            colour = "#5b6675" if path["edgecolor"] == "#000000" else "#c3cad3"
            width = 0.45 * path["linewidth"]
            paths.append(
                f'<path d="{"".join(steps)}" stroke="{colour}" stroke-width="{width:.2f}"/>'
            )
        groups.append(f'<g id="{view}" fill="none" stroke-linecap="round">{"".join(paths)}</g>')
    return f'<svg xmlns="http://www.w3.org/2000/svg">{"".join(groups)}</svg>'
