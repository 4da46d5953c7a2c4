"""The commands and files of docs/deployment.md, as the page prints them."""

import re
import textwrap

from tests.support.outside import ROOT

PAGE = ROOT / "docs" / "deployment.md"


def block(language, words):
    """The one fenced block that has these words."""
    blocks = re.findall(rf"^ *```{language}\n(.*?)^ *```", PAGE.read_text(), re.DOTALL | re.MULTILINE)
    (found,) = [text for text in blocks if words in text]
    return textwrap.dedent(found)


def naming_the_image(registry):
    return block("yaml", "newName: REGISTRY").replace("REGISTRY", registry)


def first_steps(overlay, stateful_set):
    """With the changes that the page gives for an overlay."""
    steps = block("sh", "kubectl create secret")
    if overlay:
        (apply,) = re.findall(r"`(kubectl apply -k \S+/)NAME`", PAGE.read_text())
        steps = steps.replace("kubectl apply -k deploy/k8s\n", f"{apply}{overlay}\n")
    return steps.replace("statefulset/tradex ", f"statefulset/{stateful_set} ").replace("tradex-0", f"{stateful_set}-0")
