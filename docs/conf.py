"""Build the manual into a site: ``sphinx-build -W --keep-going -q docs build/site``.

The pages are plain Markdown that also reads well on GitHub, so this file adds what Sphinx needs:

- The README, the changelog and CONTRIBUTING.md replace their placeholder pages under docs/.
- The sidebar follows the README's table of pages. A page that is not in it fails the build.
- The API reference is written to docs/reference/, with a page for each name in ``__all__``.
"""

import dataclasses
import functools
import inspect
import re
import shutil
import sys
from pathlib import Path

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
sys.path.insert(0, str(ROOT))

import fastfmod  # noqa: E402

project = "fastfmod"
release = fastfmod.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]

html_theme = "furo"
html_title = f"fastfmod {release}"
html_theme_options = {"light_css_variables": {"code-font-size": "72%"}}  # fits 100 columns
html_show_copyright = False
html_copy_source = False

myst_heading_anchors = 3
smartquotes = False  # it would turn the "--" of a flag into a dash
autodoc_typehints = "none"  # the docstrings give the types
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

# A docstring's cross-references must resolve, except to other libraries: the build is offline.
nitpicky = True
nitpick_ignore_regex = [("py:.*", r"(igraph|matplotlib|networkx|numpy|pandas|scipy|sklearn)\..*")]

ROOT_PAGES = {"index": "README.md", "changelog": "CHANGELOG.md", "contributing": "CONTRIBUTING.md"}


def insert_root_pages(app, page, source):
    """Replace a placeholder page by its file, and point links to those files at their pages."""
    text = source[0]
    if page in ROOT_PAGES:
        path = ROOT / ROOT_PAGES[page]
        text = path.read_text("utf-8")
        if page == "index":
            text += sidebar(text)
        text = re.sub(r"\]\((?!https?:|#)", "](../", text).replace("](../docs/", "](")
    for name, file in ROOT_PAGES.items():
        text = text.replace(f"](../{file}", f"]({name}.md")
    source[0] = text


def sidebar(readme):
    """Return a hidden table of contents, with the pages in the order of the README's table."""
    pages = re.findall(r"^\| \[.*?\]\(docs/(.*?)\.md\)", readme.partition("\n## Docs\n")[2], re.M)
    pages += ["reference/index", "changelog", "contributing"]
    return "\n".join(["\n```{toctree}", ":hidden:", *pages, "```\n"])


def public_members(cls):
    """Return the names of the public methods and properties that fastfmod defines for a class."""
    kinds = property, functools.cached_property, classmethod, staticmethod
    return [
        name
        for base in reversed(cls.__mro__)
        if base.__module__.startswith("fastfmod")
        for name, member in vars(base).items()
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, kinds))
    ]


def is_result(cls):
    """Return whether a class is a result, which users receive but never construct."""
    return dataclasses.is_dataclass(cls) and all(field.kw_only for field in dataclasses.fields(cls))


def write_object_page(folder, module, name):
    """Write the page of one public name. Return that name and those of its nested classes."""
    value = functools.reduce(getattr, name.split("."), module)
    names = [name]
    if inspect.isclass(value):
        signature = "()" if is_result(value) else ""  # "()" hides the constructor's parameters
        directive = f".. autoclass:: {module.__name__}::{name}{signature}\n"
        members = sorted(set(public_members(value)))
        if members:
            directive += f"   :members: {', '.join(members)}\n"
        for inner_name, inner in vars(value).items():
            if inspect.isclass(inner) and not inner_name.startswith("_"):
                names += write_object_page(folder, module, f"{name}.{inner_name}")
    elif callable(value):
        directive = f".. autofunction:: {name}\n"
    else:
        directive = f".. autodata:: {name}\n"
    text = f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: {module.__name__}\n\n{directive}"
    (folder / f"{page_name(module, name)}.rst").write_text(text, "utf-8")
    return names


def page_name(module, name):
    """Return a file name. Some file systems cannot tell ``Multiscale`` from ``multiscale``."""
    is_class = name[0].isupper() and not name.isupper()
    return f"{module.__name__}.{name}{'-class' if is_class else ''}"


def write_module_page(folder, module, page, title):
    """Write the page that lists a module's public names, and the pages that it links to."""
    names, submodules = [], []
    for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
        value = getattr(module, name)
        if inspect.ismodule(value):
            write_module_page(folder, value, value.__name__, value.__name__)
            submodules.append(name)
        else:
            names += write_object_page(folder, module, name)
    lines = [title, "=" * len(title), "", f".. automodule:: {module.__name__}", ""]
    lines += [".. autosummary::", "   :nosignatures:", ""]
    lines += [f"   {name}" for name in names + submodules]
    lines += ["", ".. toctree::", "   :hidden:", ""]
    lines += [f"   {page_name(module, name)}" for name in names + submodules]
    (folder / f"{page}.rst").write_text("\n".join(lines) + "\n", "utf-8")


def write_reference(app):
    """Write the API reference afresh, so that a removed name leaves no page behind."""
    folder = DOCS / "reference"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    write_module_page(folder, fastfmod, "index", "API reference")


def resolve_in_package(app, env, node, text):
    """Resolve a short name such as ``Graph`` in the docstring of a submodule's function."""
    if node.get("refdomain") != "py":
        return None
    target = f"fastfmod.{node['reftarget']}"
    domain = env.get_domain("py")
    return domain.resolve_xref(env, node["refdoc"], app.builder, "obj", target, node, text)


def reread_every_page(app, env, added, changed, removed):
    """Read unchanged pages too, or a second build would not report their broken links."""
    return list(env.found_docs)


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("env-get-outdated", reread_every_page)
    app.connect("source-read", insert_root_pages)
    app.connect("missing-reference", resolve_in_package)
