# SPDX-License-Identifier: GPL-3.0-or-later
"""Write the GRC definitions that follow from the link's parameters. A test checks that they do."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from gnuradio.energymod._link import parameters
from gnuradio.energymod._link.parameters import COUNTED, SCHEME, TIME

# The link's blocks count nothing.
PARAMETERS = {name: each for name, each in parameters.PARAMETERS.items() if each.group != COUNTED}
FOLDER = Path(__file__).resolve().parents[1] / "grc"
HEADING = (
    "# Written by scripts/link_definitions.py, from the declarations of the link's parameters.\n"
)
# What a new Link block shows on the canvas. The rest appears when it is set.
STARTING = {"receiver": "'energy'", "levels": "4", "antennas": "16", "snr_db": "10"}
EXPLAIN = "${ energymod.explain_asserts() }"
RARE = ("samples_per_symbol",)
# Schemes that also have blocks of their own: the title, the values that both ends need, those
# that only the detector does, and what the scheme does.
RIVALS = {
    "dpsk": (
        "DPSK",
        {"levels": "4", "pilot_spacing": "1024", "samples_per_symbol": "1"},
        {},
        "Each byte symbol turns the phase by a multiple of 2π/Levels, and one reference symbol "
        "opens each pilot period. The detector sums y(t)·conj(y(t − 1)) over the antennas. In "
        "block fading, set Pilot Spacing to the coherence.",
    ),
    "qam": (
        "QAM",
        {"levels": "16", "pilots": "1", "pilot_spacing": "32", "samples_per_symbol": "1"},
        {"snr_db": "10"},
        "Square Gray QAM of 4, 16, 64 or 256 points, with pilots at the start of each pilot "
        "period. The detector estimates every antenna's gain from them, for Rayleigh fading at "
        "the given SNR, and combines the antennas by it.",
    ),
}


def label(name: str) -> str:
    declared = PARAMETERS[name]
    title = " ".join(word[0].upper() + word[1:] for word in declared.title.split())
    title = title.removesuffix("M") + "m" if name.split("_")[-1] == "m" else title
    return f"{title} ({declared.unit})" if declared.unit else title


def construction(values: dict[str, str]) -> str:
    """The keywords are quoted, because GRC takes a bare word for a variable of that name."""
    return f"energymod.Link(**{{{', '.join(f'{key!r}: {text}' for key, text in values.items())}}})"


def definition(name: str, title: str, **parts: Any) -> dict[str, Any]:
    folder = "3 Any Link" if name.startswith("link") else "Superseded by Any Link"
    head = {"id": f"energymod_{name}", "label": title, "category": f"[Energy Modulation]/{folder}"}
    return head | {"flags": ["python"]} | parts | {"file_format": 1}


def link_variable() -> dict[str, Any]:
    fields = []
    for name in dict.fromkeys([*STARTING, *PARAMETERS]):
        declared = PARAMETERS[name]
        field = {"id": name, "label": label(name), "dtype": "raw"}
        field |= {"default": STARTING.get(name, "None")}
        if name not in STARTING:
            group = {SCHEME: "Design", TIME: "Time"}.get(declared.group, declared.group)
            tab = "Assumed" if name.startswith("design_") else group[0].upper() + group[1:]
            field |= {"category": tab} if name != "ebn0_db" else {}
        if declared.choices:
            options = [*["None"] * (name not in STARTING), *map(repr, declared.choices)]
            labels = [*["Default"] * (name not in STARTING), *declared.choices]
            field |= {"options": options, "option_labels": labels}
        fields.append(field | {"hide": f"${{ 'part' if {name} is None else 'none' }}"})
    made = construction({name: f"${{{name}}}" for name in PARAMETERS})
    texts = [f"{label(name)}: {declared.help}" for name, declared in PARAMETERS.items()]
    introduction = (
        "A variable that describes a whole link: the scheme, its design, the channel and the "
        "radios. Give its ID to Link Modulator, Link Channel and Link Detector. When a parameter "
        "changes, as by a slider, they follow. None stands for the default. Receiver may be your "
        "own function or class, from a Python Module block. Its attributes suit the other blocks: "
        "write (link).constellation, with the brackets, for GRC to follow a slider. Link Encoder "
        "and Link Decoder apply the Code.\n"
    )
    return definition(
        "link",
        "Link",
        flags=["show_id", "python", "not_dsp", "disable_bypass"],
        parameters=fields,
        asserts=[EXPLAIN],
        value=f"${{ {construction({name: name for name in PARAMETERS})} }}",
        templates={
            "imports": "from gnuradio import energymod\nfrom math import inf",
            "var_make": f"self.${{id}} = ${{id}} = {made}",
            "callbacks": [f"self.set_${{id}}({made})"],
        },
        documentation="\n".join([introduction, *texts]),
    )


def rival_blocks(
    name: str, title: str, shared: dict[str, str], assumed: dict[str, str], text: str
) -> Iterator[dict]:
    for end, own in ("modulator", {}), ("detector", {"antennas": "16"} | assumed):
        values = shared | own
        fields = [
            {"id": key, "label": label(key), "default": default}
            | {"dtype": "int" if PARAMETERS[key].kind is int else "real"}
            | ({"hide": f"${{ 'part' if {key} == 1 else 'none' }}"} if key in RARE else {})
            for key, default in values.items()
        ]
        link = construction({"receiver": repr(name)} | {key: f"${{{key}}}" for key in values})
        check = construction({"receiver": repr(name)} | {key: key for key in values})
        sent = {"domain": "stream", "dtype": "byte"}
        samples = {"domain": "stream", "dtype": "complex"}
        ports = ([samples | {"vlen": "${ antennas }"}], [sent]) if own else ([sent], [samples])
        yield definition(
            f"{name}_{end}",
            f"{title} {end.title()}",
            parameters=fields,
            inputs=ports[0],
            outputs=ports[1],
            asserts=[EXPLAIN, f"${{ {check} }}"],
            templates={
                "imports": "from gnuradio import energymod",
                "make": f"energymod.link_{end}({link})",
                "callbacks": [f"set_link({link})"],
            },
            documentation=f"{text}\n\nBoth ends count from the stream's first symbol, and must "
            "agree on the parameters that they share. For soft bits, separate antenna streams or "
            "another channel, use Link and Link Detector.",
        )


def files() -> dict[Path, str]:
    rivals = (block for name, rival in RIVALS.items() for block in rival_blocks(name, *rival))
    return {
        FOLDER / f"{each['id']}.block.yml": HEADING
        + yaml.safe_dump(each, sort_keys=False, allow_unicode=True, width=100)
        for each in (link_variable(), *rivals)
    }


if __name__ == "__main__":
    for path, content in files().items():
        path.write_text(content, encoding="utf-8")
