"""`discopt warm-up`."""

from __future__ import annotations

import argparse
import os

from discopt.cli._output import show


def warm_up(options: argparse.Namespace) -> int:
    import numba

    from discopt._compiler.cache import folders, store
    from discopt.cli._samples import SAMPLES

    if numba.config.DISABLE_JIT:
        raise ValueError("nothing can be compiled while NUMBA_DISABLE_JIT is set")
    folder = folders.ready_for_warm_up()
    for title, solve in SAMPLES.items():
        show(f"compiling for {title}")
        solve()
    count, (_, cpu, _) = store.share(folder), store.processor()
    users = "all users" if folder == folders.shared() else "this user"
    show(f"{count} kernels are in {folder}, for {users}")
    if "NUMBA_CPU_NAME" not in os.environ:
        show(
            f"they serve only this kind of CPU ({cpu}); to serve others, set NUMBA_CPU_NAME and "
            "NUMBA_CPU_FEATURES, both here and where they run"
        )
    return 0
