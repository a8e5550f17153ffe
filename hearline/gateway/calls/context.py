"""What all the calls of a server share."""

from dataclasses import replace
from functools import partial

from hearline.codecs import Codec, offered_codecs
from hearline.codecs.files import Audio
from hearline.gateway.config.settings import Settings
from hearline.gateway.fetch import Fetcher
from hearline.gateway.jobs.second_pass.pool import SecondPassPool
from hearline.gateway.jobs.synthesis.service import SynthesisService
from hearline.gateway.jobs.thread_pool import ThreadPool
from hearline.gateway.media.scheduler import Scheduler
from hearline.gateway.media.waveforms import WaveformStore
from hearline.gateway.monitoring.call_history import CallHistory
from hearline.gateway.monitoring.metrics import Metrics
from hearline.gateway.net.sockets import authority
from hearline.gateway.records.keeper import RecordKeeper
from hearline.gateway.rtp.ports import PortPool
from hearline.grammar import Document, Fetch
from hearline.mrcp.session import FetchOptions
from hearline.mrcp.speechrecog.actions import StartListening
from hearline.mrcp.speechrecog.services import Services
from hearline.mrcp.speechrecog.settings import ChannelSettings
from hearline.recognizer.enrollment.store import PhraseStore
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.interpretation import interpret, interpret_text
from hearline.recognizer.models import Models
from hearline.recognizer.results import Result

_INTERPRETERS = 64


def codecs_of(settings: Settings) -> list[Codec]:
    return offered_codecs(settings.rtp.codecs, settings.rtp.dsr_codebooks)


class CallContext:
    def __init__(
        self,
        settings: Settings,
        models: Models,
        fetcher: Fetcher,
        waveforms: WaveformStore | None,
        http_port: int,
        second_pass: SecondPassPool | None,
        synthesis: SynthesisService,
    ) -> None:
        self.settings = settings
        decoded = max(settings.mrcp.max_decoded_bytes, settings.limits.message_bytes)
        self.channel_settings = replace(settings.mrcp, max_decoded_bytes=decoded)
        self.models, self.second_pass = models, second_pass
        self.waveforms, self.synthesis = waveforms, synthesis
        self.codecs = codecs_of(settings)
        self.scheduler = Scheduler(models.for_language(), PortPool(settings.host, *settings.rtp_ports))
        # Every call may be waiting for a grammar server at once, beside calls that gave up on theirs.
        self.loaders = ThreadPool("hearline-load", 2 * settings.limits.calls)
        self.interpreters = ThreadPool("hearline-interpret", _INTERPRETERS)
        enrollment = settings.enrollment
        phrases = models.personal_grammars(PhraseStore(enrollment.store, enrollment.max_bytes))
        prepare, library = models.for_language().prepare, phrases if enrollment.enabled else None
        self.services = Services(
            prepare,
            interpret,
            interpret_text,
            self._recognize,
            self._fetch,
            library,
            keeps_waveforms=waveforms is not None,
            max_recording_seconds=settings.waveforms.max_seconds,
        )
        http = settings.http
        self.history = CallHistory(http.recent_calls, shows_words=http.show_words, features=settings.features)
        self.metrics = Metrics()
        self.records = RecordKeeper(settings.records, settings.waveforms.directory)
        self._fetcher, self._http_port = fetcher, http_port

    def close(self) -> None:
        self.scheduler.stop()
        self.loaders.close()
        self.interpreters.close()
        self.records.close()

    def settings_for_channel(self, transport: str) -> ChannelSettings:
        own = self.channel_settings
        if transport != "RTSP":
            return own
        return replace(own, nlsml=replace(own.nlsml, media_type="application/x-nlsml", confidence_scale=100))

    def listen_options(self, how: StartListening) -> ListenOptions:
        return ListenOptions(
            features=self.settings.features,
            n_best=how.n_best,
            sensitivity=how.sensitivity,
            speed_vs_accuracy=how.speed_vs_accuracy,
            methods=self.settings.methods,
            hotword=how.hotword,
            caller_level=how.caller_level,
            second_pass=self.settings.second_pass.mode,
        )

    def base_url(self, local_host: str) -> str:
        """Where a client that reaches us at `local_host` finds the HTTP interface."""
        bound = self.settings.http_options().host
        host = local_host if bound in (self.settings.host, "0.0.0.0", "::") else bound
        return self.settings.waveforms.base_url or f"http://{authority(host, self._http_port)}"

    def _recognize(self, audio: Audio, how: StartListening, threshold: float) -> Result:
        return self.models.for_language().recognize(audio, how.task, self.listen_options(how), threshold)

    def _fetch(self, options: FetchOptions) -> Fetch:
        return partial(self._own_or_fetched, self._fetcher.with_options(options))

    def _own_or_fetched(self, fetch: Fetch, uri: str) -> Document:
        if self.waveforms and (own := self.waveforms.document(uri)):
            return own
        return fetch(uri)
