// Runs on the browser's audio thread, and hands the microphone's samples to the page in frames of 20 ms.

registerProcessor("tap", class extends AudioWorkletProcessor {
  frame = [];

  process([channels]) {
    for (const sample of channels[0] ?? new Float32Array(128)) {  // A dead input has no channel.
      if (this.frame.push(sample) >= sampleRate / 50) this.port.postMessage(Float32Array.from(this.frame.splice(0)));
    }
    return true;
  }
});
