"""One call by pjsua2: URI CODEC SPEECH.wav HEARD.wav. It takes the lines speak, dtmf and quit."""

import re
import select
import sys

import pjsua2 as pj

uri, codec, speech, heard = sys.argv[1:]


def on_loopback():
    transport = pj.TransportConfig()
    transport.boundAddress = transport.publicAddress = "127.0.0.1"
    return transport


class Call(pj.Call):
    def onCallMediaState(self, _):
        self.getAudioMedia(-1).startTransmit(recorder)


# STUN, ICE, UPnP and its own DNS resolver are off unless they are configured.
config = pj.EpConfig()
config.uaConfig.threadCnt = 0
config.logConfig.level = config.logConfig.consoleLevel = 2
config.medConfig.clockRate = 8000
config.medConfig.noVad = True
config.medConfig.ecTailLen = 0
config.medConfig.jbMax = 20_000
# The jitter buffer would drop audio to make up for a stall. Python can set this enum only through JSON.
saved, edited = pj.JsonDocument(), pj.JsonDocument()
saved.writeObject(config)
text, count = re.subn(r'"jbDiscardAlgo":\s*\d+', '"jbDiscardAlgo": 0', saved.saveString())
assert count == 1
edited.loadString(text)
edited.readObject(config)
endpoint = pj.Endpoint()
endpoint.libCreate()
endpoint.libInit(config)
transport = endpoint.transportCreate(pj.PJSIP_TRANSPORT_UDP, on_loopback())
endpoint.audDevManager().setNullDev()
endpoint.libStart()
endpoint.codecSetPriority("", 0)
endpoint.codecSetPriority(f"{codec}/8000", 255)
# Without concealment, the time for which the server stalled is recorded as zeros.
parameters = endpoint.codecGetParam(f"{codec}/8000")
parameters.setting.plc = False
endpoint.codecSetParam(f"{codec}/8000", parameters)

settings = pj.AccountConfig()
settings.idUri = "sip:caller@127.0.0.1"
settings.sipConfig.transportId = transport
settings.mediaConfig.transportConfig = on_loopback()
account = pj.Account()
account.create(settings)
player, recorder = pj.AudioMediaPlayer(), pj.AudioMediaRecorder()
player.createPlayer(speech, pj.PJMEDIA_FILE_NO_LOOP)
recorder.createRecorder(heard)

call = Call(account)
call.makeCall(uri, pj.CallOpParam(True))
commands, command = sys.stdin.buffer.raw, b""
while command != b"quit\n":
    endpoint.libHandleEvents(20)
    command = commands.readline() or b"quit\n" if select.select([commands], [], [], 0)[0] else b""
    if command == b"speak\n":
        player.startTransmit(call.getAudioMedia(-1))
    elif command == b"dtmf\n":
        call.dialDtmf("1")
recorder = player = call = account = None  # The recorder finishes its file as it goes.
endpoint.libDestroy()
