"""The API reference's conventions, for a package whose modules are all private."""

import builtins
from typing import Any

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

import nlpi_utils


def hide_constructor(app: Sphinx, what: str, name: str, *details: Any) -> tuple[str, None] | None:
    """A result type is received, never built, so its constructor is no part of the interface."""
    is_result = what == "class" and not hasattr(nlpi_utils, name.rpartition(".")[2])
    return ("", None) if is_result else None


def keep_colon(app: Sphinx, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    """Napoleon reads a property's text up to its first colon as a type: give it an empty one."""
    if what == "property" and lines:
        lines[0] = f": {lines[0]}"


def resolve(
    app: Sphinx, env: BuildEnvironment, link: pending_xref, text: nodes.Element
) -> nodes.Element | None:
    """Let a docstring name an object of any module, and Python's own with no link."""
    if link["refdomain"] != "py":
        return None
    if hasattr(builtins, link["reftarget"]):
        return text
    link["refspecific"] = True
    return env.get_domain("py").resolve_xref(
        env, link.get("refdoc", ""), app.builder, link["reftype"], link["reftarget"], link, text
    )


def setup(app: Sphinx) -> dict[str, bool]:
    app.setup_extension("sphinx.ext.autodoc")
    app.setup_extension("sphinx.ext.napoleon")
    app.connect("autodoc-process-signature", hide_constructor)
    app.connect("autodoc-process-docstring", keep_colon, priority=400)  # before Napoleon
    app.connect("missing-reference", resolve)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
