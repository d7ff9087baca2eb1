"""The engine's sentences name the cure by a flag or a command. Here it is a control or a page."""

import re
from dataclasses import replace

from ...engine.labs._lab import Lab
from ...engine.labs._summary import Summary

_FLAG = re.compile(r"(?<![\w'-])--([a-z]+(?:-[a-z]+)*)")
_PAGE_FOR_COMMAND = {
    "echo": "Spin echo",
    "fit": "Uncertainty",
    "mrsi": "Multi-echo",
    "relax": "Relaxation",
    "wavelet": "Wavelet",
}
_COMMAND = re.compile(rf"\becholens ({'|'.join(_PAGE_FOR_COMMAND)})\b")
_CALL = re.compile(rf"\({_COMMAND.pattern} --([a-z-]+)[^)]*\)")


def for_the_page(sentence: str, lab: Lab) -> str:
    """The sentence with its commands as pages, and its flags as controls where the lab has one."""

    def label(flag: re.Match[str]) -> str:
        name = _input_for(flag[1], lab)
        return flag[0] if name is None else f"“{lab.inputs()[name].label}”"

    def aside(call: re.Match[str]) -> str:
        name = _input_for(call[2], lab)
        if name is None:
            return f"(on the {_PAGE_FOR_COMMAND[call[1]]} page)"
        return f"(with “{lab.inputs()[name].label}”)"

    sentence = _CALL.sub(aside, sentence)
    sentence = _COMMAND.sub(lambda command: f"the {_PAGE_FOR_COMMAND[command[1]]} page", sentence)
    return _FLAG.sub(label, sentence)


def summary_for_the_page(summary: Summary, lab: Lab) -> Summary:
    return replace(summary, warnings=tuple(for_the_page(text, lab) for text in summary.warnings))


def inputs_named_in(sentence: str, lab: Lab) -> set[str]:
    return {name for flag in _FLAG.findall(sentence) if (name := _input_for(flag, lab))}


def _input_for(flag: str, lab: Lab) -> str | None:
    stem = flag.replace("-", "_")
    names = (f"file_{stem}", stem, f"{stem}_ppm")
    return next((name for name in names if name in lab.inputs()), None)
