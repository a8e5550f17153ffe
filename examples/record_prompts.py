"""Makes a telephone WAV file for each row of a table of names and texts. Needs flite or espeak-ng.

python examples/record_prompts.py examples/attendant/prompts/prompts.tsv
"""

import csv
import sys
from pathlib import Path

import soundfile

from hearline.gateway.dialin.synthesizer import Synthesizer

synthesizer = Synthesizer.find() or sys.exit("Install flite or espeak-ng first.")
for table in map(Path, sys.argv[1:]):
    with table.open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            path = table.with_name(f"{row['name']}.wav")
            soundfile.write(path, synthesizer.speak(row["text"]), 8000, subtype="ULAW")
            print(path)
