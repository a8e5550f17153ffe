"""Text and SSML to audio. `script` parses them into items, and a `Renderer` speaks one sentence."""
