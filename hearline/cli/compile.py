"""`hearline compile`."""

from hearline.cli import options


def compile(model: options.Model = None) -> None:
    """Compile every kernel now, so that no later command or server does. For an image or an installer."""
    from hearline.compiled import IS_CACHED
    from hearline.errors import HearlineError
    from hearline.gateway.server.warm_up import groups
    from hearline.gateway.server.warm_up.compiling import load_models
    from hearline.kernel_files import save_failures

    if not IS_CACHED:
        raise HearlineError("no folder can keep compiled kernels; set NUMBA_CACHE_DIR")
    load_models(model, groups.ALL)
    if save_failures:
        raise HearlineError(f"the compiled kernels cannot be kept: {save_failures[0]}")
    print("All kernels are compiled.")
