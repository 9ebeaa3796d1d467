"""For the API reference and the promise check, which read the package without running it."""

import griffe


class LazyExports(griffe.Extension):
    """Shows Griffe the `__all__` that the package makes at run time, from its `name as name`."""

    def on_module_members(self, *, mod, **_):
        if mod.path == "discopt" and mod.exports is None:
            mod.exports = sorted(name for name in mod.imports if f" as {name}" in mod.source)
