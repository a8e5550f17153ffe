// What the microphone gave, kept to draw, to play and to recognise again.

export class Recording {
  #blocks = [];
  #peaks = [];
  #samples = 0;

  constructor(rate) {
    this.rate = rate;
  }

  add(block) {
    const quarter = block.length / 4;
    for (let at = 0; at < block.length; at += quarter) {
      const part = block.subarray(at, at + quarter);
      this.#peaks.push(part.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0) / 32768);
    }
    this.#blocks.push(block);
    this.#samples += block.length;
  }

  // In the shape that the server gives for a file.
  get outline() {
    return { seconds: this.#samples / this.rate, peaks: this.#peaks };
  }

  toFile() {
    const bytes = 2 * this.#samples;
    const format = Uint32Array.of(16, 0x0001_0001, this.rate, 2 * this.rate, 0x0010_0002); // PCM, mono, 16 bits
    const header = ["RIFF", Uint32Array.of(36 + bytes), "WAVEfmt ", format, "data", Uint32Array.of(bytes)];
    return new File([...header, ...this.#blocks], "microphone.wav");
  }
}
