"""One call by pjsua2: URI CODEC SPEECH.wav HEARD.wav. It ends when the server hangs up."""

import sys

import pjsua2 as pj

uri, codec, speech, heard = sys.argv[1:]


def on_loopback():
    transport = pj.TransportConfig()
    transport.boundAddress = transport.publicAddress = "127.0.0.1"
    return transport


class Call(pj.Call):
    over = False

    def onCallState(self, _):
        Call.over = self.getInfo().state == pj.PJSIP_INV_STATE_DISCONNECTED

    def onCallMediaState(self, _):
        audio = self.getAudioMedia(-1)
        player.startTransmit(audio)
        audio.startTransmit(recorder)


# STUN, ICE, UPnP and its own DNS resolver are off unless they are configured.
config = pj.EpConfig()
config.uaConfig.threadCnt = 0
config.logConfig.level = config.logConfig.consoleLevel = 2
config.medConfig.clockRate = 8000
config.medConfig.noVad = True
config.medConfig.ecTailLen = 0
# A deep jitter buffer hides the stalls of a busy machine.
config.medConfig.jbInit = config.medConfig.jbMinPre = 800
config.medConfig.jbMaxPre = 2000
config.medConfig.jbMax = 4000
endpoint = pj.Endpoint()
endpoint.libCreate()
endpoint.libInit(config)
transport = endpoint.transportCreate(pj.PJSIP_TRANSPORT_UDP, on_loopback())
endpoint.audDevManager().setNullDev()
endpoint.libStart()
endpoint.codecSetPriority("", 0)
endpoint.codecSetPriority(f"{codec}/8000", 255)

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
while not Call.over:
    endpoint.libHandleEvents(20)
recorder = player = call = account = None  # The recorder finishes its file as it goes.
endpoint.libDestroy()
