"""What a server compiles before it is ready, and how its calls wait for the rest."""

import asyncio
import contextlib
import logging
from dataclasses import replace
from typing import NamedTuple

from hearline.codecs import CODECS, amr
from hearline.gateway.config.settings import Settings
from hearline.gateway.sdp.description import SessionDescription
from hearline.gateway.server.warm_up import groups
from hearline.gateway.server.warm_up.compiling import (
    CHECK_SECONDS,
    Compilation,
    NotCompiled,
    from_cache,
    with_kernels,
)
from hearline.recognizer import warm_up
from hearline.recognizer.bundle import SHIPPED_MODEL
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.models import Models
from hearline.transcode.methods import DEFAULT_METHODS

log = logging.getLogger(__name__)

# Their payload types are dynamic, so no call can use them without saying so in its SDP.
_LATE_CODECS = frozenset({amr.AMR.rtp_name, amr.GSM_EFR.rtp_name})
# Calls come first, but one may be waiting for these kernels, so they must not starve.
_NICENESS = 5


class PendingKernels:
    """The rare kernels, while they are being compiled. A forked worker uses its copy."""

    def __init__(self, settings: Settings) -> None:
        self._model = settings.model or SHIPPED_MODEL
        self._late = _LATE_CODECS & {CODECS[name].rtp_name for name in CODECS.keys() & settings.rtp.codecs}
        self._compilation = Compilation(groups.RARE, settings.model, _NICENESS)
        self._done = asyncio.Event()
        self._following: asyncio.Task[None]

    def follow(self, opened: contextlib.AsyncExitStack, load: bool = True) -> None:
        """In each process, until `opened` closes. The supervisor needs no kernels, and does not `load`."""
        self._following = asyncio.create_task(self._follow(load))
        opened.push_async_callback(self._stop)

    async def _stop(self) -> None:
        self._following.cancel()
        await asyncio.wait([self._following])
        self._compilation.close()

    async def _follow(self, load: bool) -> None:
        loop, ended, descriptor = asyncio.get_running_loop(), asyncio.Event(), self._compilation.ended
        loop.add_reader(descriptor, ended.set)
        try:
            while not ended.is_set():
                self._compilation.end_stopped()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(ended.wait(), CHECK_SECONDS)
        finally:
            loop.remove_reader(descriptor)
        self._compilation.close()
        try:
            if load:
                await asyncio.to_thread(groups.run, groups.RARE, self._model)
                log.info("the remaining kernels are ready")
        except Exception:
            log.exception("the remaining kernels cannot be loaded")
        self._done.set()

    async def ready_for(self, offer: SessionDescription | None) -> None:
        """With no offer, ours will list every codec, and any of them may come before the answer does."""
        if self._done.is_set():
            return
        listed = {each.name for media in offer.media for each in media.rtp_formats()} if offer else self._late
        if listed & self._late:
            await self._done.wait()


class Loaded(NamedTuple):
    models: Models
    pending_kernels: PendingKernels | None = None


def load_for_serving(settings: Settings) -> Loaded:
    """Blocks, and at a first start forks: call it before the event loop or any thread."""
    model = settings.model or SHIPPED_MODEL
    own = ListenOptions(settings.features, methods=settings.methods)

    def load() -> Models:
        models = Models.load(settings.model, settings.language_models)
        codecs = [codec for codec in CODECS.values() if codec.rtp_name not in _LATE_CODECS]
        models.first_pass.warm_up_for(codecs, [ListenOptions("decode"), own])
        # An upload may ask for the transcoded path, whatever the settings say.
        models.first_pass.warm_up_for([CODECS["g729"], CODECS["gsm"]], [replace(own, features="transcode")])
        groups.run((groups.rtp, warm_up.enrollment), model)
        return models

    is_plain = own.features != "transcode" and own.methods == DEFAULT_METHODS
    needed = groups.FOR_SERVING if is_plain else (*groups.FOR_SERVING, *groups.FOR_OTHER_METHODS)
    models = with_kernels(load, needed, model)
    try:
        from_cache(lambda: groups.run(groups.RARE, model))
    except NotCompiled:
        log.info("the kernels of AMR and of methods not in use are compiled in the background")
        return Loaded(models, PendingKernels(settings))
    return Loaded(models)
