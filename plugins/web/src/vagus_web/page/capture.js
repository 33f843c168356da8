// Runs on the audio thread, and hands the microphone's samples over ten times a second.

registerProcessor(
  "capture",
  class extends AudioWorkletProcessor {
    block = new Float32Array(Math.round(sampleRate / 10));
    filled = 0;

    process([channels]) {
      for (const sample of channels[0] ?? []) {
        this.block[this.filled++] = sample;
        if (this.filled === this.block.length) {
          this.port.postMessage(this.block);
          this.filled = 0;
        }
      }
      return true;
    }
  },
);
