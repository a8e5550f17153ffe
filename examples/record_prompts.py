"""Makes a telephone WAV file for each row of a table of names and texts. It uses the server's voice.

python examples/record_prompts.py examples/attendant/prompts/prompts.tsv
"""

import csv
import sys
from pathlib import Path

import soundfile

from hearline.gateway.dialin.synthesizer import Synthesizer
from hearline.gateway.jobs.synthesis.service import SynthesisService

synthesizer = Synthesizer(SynthesisService())
for table in map(Path, sys.argv[1:]):
    with table.open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            path = table.with_name(f"{row['name']}.wav")
            soundfile.write(path, synthesizer.speak(row["text"]), 8000, subtype="ULAW")
            print(path)
