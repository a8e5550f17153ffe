"""A channel's owner in miniature: real grammars and framing, a scripted caller, a clock that tests turn."""

from collections import deque
from dataclasses import replace
from xml.etree import ElementTree

from hearline.grammar import Document, GrammarLoadError
from hearline.mrcp import actions
from hearline.mrcp.speechrecog.actions import FinishListening, PassOver, StartListening, StopListening
from hearline.mrcp.speechrecog.channel import RecognizerChannel
from hearline.mrcp.speechrecog.services import Services
from hearline.mrcp.speechrecog.settings import ChannelSettings
from hearline.mrcp.wire.framer import Framer
from hearline.mrcp.wire.messages import Event, Headers, Request, Response
from hearline.recognizer.interface import UnsupportedLanguage
from hearline.recognizer.interpretation import interpret_text
from hearline.recognizer.results import Hypothesis, Match, Progress, Result, Word

TICK = 0.02
PIN = "builtin:dtmf/digits?length=4"
ANY_KEYS = "builtin:dtmf/digits"
YES_NO = "http://grammars.test/yes-no.gram"


def abnf(rule, mode="voice"):
    return f"#ABNF 1.0;\nlanguage en-US;\nmode {mode};\nroot $main;\npublic $main = {rule};"


def srgs(*words):
    items = "".join(f"<item>{word}</item>" for word in words)
    return (
        '<?xml version="1.0"?><grammar xmlns="http://www.w3.org/2001/06/grammar" xml:lang="en-US" '
        f'version="1.0" root="main"><rule id="main" scope="public"><one-of>{items}</one-of></rule></grammar>'
    )


def hypothesis(text, confidence=0.9):
    return Hypothesis(0, tuple(Word(word, 0.0, 0.1, confidence) for word in text.split()), confidence)


def cause(message):
    return message.headers.get("Completion-Cause")


def reason(message):
    return message.headers.get("Completion-Reason")


def instances(message):
    return [element.text for element in ElementTree.fromstring(message.body).iter("instance")]


def grammar_of(message):
    return ElementTree.fromstring(message.body).find("interpretation").get("grammar")


def interpret(task, hypotheses, threshold, n_best):
    """Stands in for the search too: it finds which grammar each hypothesis belongs to."""
    found = [
        replace(candidate, confidence=float(each.confidence))
        for each in hypotheses
        for candidate in interpret_text(task, " ".join(word.word for word in each.words)).candidates[:1]
    ]
    return (
        Result("match", tuple(found[:n_best]))
        if found and found[0].confidence >= threshold
        else Result("no-match")
    )


class Call:
    def __init__(self, resource="speechrecog", **settings):
        self.now = 100.0
        self.identifier = f"32aecb23433801@{resource}"
        self.site = {YES_NO: Document(abnf("yes | no").encode(), YES_NO)}
        self.fetches, self.prepared, self.files = [], [], []
        self.messages, self.actions, self.held_jobs = [], [], []
        self.hold = ()
        self.hypotheses = []
        self.progress = None
        self.recording = False
        self.waveform = actions.Waveform("http://hearline.test/v1/waveforms/abc.wav", 16044, 1.0)
        self._request_id = 0
        self._client = Framer()
        services = Services(self._prepare, interpret, interpret_text, self._recognize_file, self._fetcher)
        self.channel = RecognizerChannel(self.identifier, services, ChannelSettings(**settings))

    def _prepare(self, grammars, language):
        if language and not language.lower().startswith("en"):
            raise UnsupportedLanguage(f"the model does not speak {language}")
        self.prepared.append(grammars)
        return [active for active in grammars if active.grammar.mode == "voice"]

    def _recognize_file(self, audio, how, threshold):
        self.files.append(audio)
        return (
            interpret(how.task, self.hypotheses, threshold, how.n_best)
            if audio.pcm.any()
            else Result("no-input")
        )

    def _fetcher(self, options):
        def fetch(uri):
            self.fetches.append((uri, options, options.cookies.header_for(uri)))
            if uri not in self.site:
                raise GrammarLoadError("the server answered HTTP 404", uri)
            found = self.site[uri]
            return found(options) if callable(found) else found

        return fetch

    def perform(self, todo):
        later = deque()
        for action in todo:
            self.actions.append(action)
            match action:
                case actions.Send(message):
                    self.messages += self._client.feed(message.to_bytes())
                case actions.Job() if action.kind in self.hold:
                    self.held_jobs.append(action)
                case actions.Job():
                    action.run()
                    later.append(lambda job=action: self.channel.job_done(job, self.now))
                case StartListening():
                    assert self.progress is None
                    self.progress = Progress()
                case PassOver():
                    self.progress = Progress(self.progress.heard)
                case FinishListening() | StopListening():
                    assert self.progress is not None
                    self.progress = None
                    if isinstance(action, FinishListening):
                        later.append(lambda: self.channel.heard(self.hypotheses, self.now))
                case actions.StartRecording():
                    assert not self.recording
                    self.recording = True
                case actions.StopRecording():
                    self.recording = False
                case actions.SaveRecording():
                    self.recording = False
                    if "save" not in self.hold:
                        later.append(lambda: self.channel.recorded(self.waveform, self.now))
        for step in later:
            self.perform(step())

    def release_jobs(self):
        jobs, self.held_jobs, self.hold = self.held_jobs, [], ()
        self.perform(jobs)

    def send(self, method, body=b"", **headers):
        """The response, or None while it waits for a held job. `No_Input_Timeout` is No-Input-Timeout."""
        self._request_id += 1
        fields = Headers((name.replace("_", "-"), str(value)) for name, value in headers.items())
        data = body.encode() if isinstance(body, str) else body
        return self.send_bytes(Request(method, self._request_id, self.identifier, fields, data).to_bytes())

    def send_bytes(self, data):
        (request,) = Framer().feed(data)
        before = len(self.messages)
        self.perform(self.channel.receive(request, self.now))
        responses = (m for m in self.messages[before:] if isinstance(m, Response))
        return next((m for m in responses if m.request_id == request.request_id), None)

    def define(self, name, body, **headers):
        return self.send(
            "DEFINE-GRAMMAR", body, **{"Content_Type": "application/srgs", "Content_Id": name, **headers}
        )

    def recognize(self, body=YES_NO, **headers):
        return self.send("RECOGNIZE", body, **{"Content_Type": "text/uri-list", **headers})

    def wait(self, seconds, *, audio=True, speaking=None, **voice):
        """Let time pass: silence on the line, no audio at all, or speech that stands as `speaking` says.

        `voice` has more fields of its Progress.
        """
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            if (old := self.progress) and audio:
                if speaking:
                    start = old.heard if old.speech_start is None else old.speech_start
                    self.progress = Progress(old.heard + TICK, start, 0.0, speaking, **voice)
                else:
                    silence = 0.0 if old.speech_start is None else old.silence + TICK
                    self.progress = old._replace(heard=old.heard + TICK, silence=silence)
                self.perform(self.channel.hear(self.progress, self.now))
            if (deadline := self.channel.deadline) is not None and self.now >= deadline:
                self.perform(self.channel.tick(self.now))

    def say(self, text, match=Match.FINAL, seconds=0.4, confidence=0.9, **voice):
        self.hypotheses = [hypothesis(text, confidence)] if text else []
        self.wait(seconds, speaking=match, **voice)

    def murmur(self, text="", seconds=0.4, promising=False):
        """Faint speech: an answer, or with no text something else."""
        match, confidence = (Match.FINAL, 0.9) if text else (Match.NONE, 0.0)
        self.say(text, match, seconds, level=-38.0, faint=True, promising=promising)
        self.progress = self.progress and self.progress._replace(confidence=confidence)

    def press(self, keys, seconds=0.06):
        for key in keys:
            self.perform(self.channel.digit_down(key, self.now))
            self.wait(seconds, audio=False)
            self.perform(self.channel.digit_up(key, self.now))

    def events(self, name=None):
        return [m for m in self.messages if isinstance(m, Event) and name in (None, m.name)]

    @property
    def completions(self):
        return self.events("RECOGNITION-COMPLETE")

    def completes_after(self, seconds, **how):
        """The completion, checking that it comes neither before nor after this much more time."""
        count = len(self.completions)
        self.wait(seconds - 2 * TICK, **how)
        assert len(self.completions) == count, "too early"
        self.wait(4 * TICK, **how)
        assert len(self.completions) > count, "too late"
        return self.completions[count]

    def done(self, kind):
        return [action for action in self.actions if isinstance(action, kind)]
