// Raw sound from the microphone. Processing meant for speech would remove heart sounds as noise.

const PROCESSING = {
  echoCancellation: "echo cancelling",
  noiseSuppression: "noise suppression",
  autoGainControl: "gain control",
};
const REFUSALS = {
  NotAllowedError:
    "The browser may not use the microphone. Allow it beside the address bar, and try again.",
  NotFoundError: "No microphone was found. Plug one in, and try again.",
  NotReadableError: "The microphone cannot be opened. Another program may be using it.",
};

/** Start the microphone. `onBlock` gets ten blocks of samples a second; `onEnd` hears of unplugging. */
export async function openMicrophone(onBlock, onEnd, deviceId) {
  const audio = Object.fromEntries(Object.keys(PROCESSING).map((name) => [name, false]));
  if (deviceId) audio.deviceId = { exact: deviceId };
  const stream = await navigator.mediaDevices.getUserMedia({ audio }).catch((error) => {
    throw new Error(
      REFUSALS[error.name] ?? `The microphone cannot be opened: ${error.message || error.name}.`,
    );
  });
  const [track] = stream.getAudioTracks();
  const context = new AudioContext();
  const close = () => {
    track.stop();
    if (context.state !== "closed") context.close();
  };
  try {
    await context.audioWorklet.addModule("capture.js");
    // The mean of the channels, since a stethoscope may be on either.
    const node = new AudioWorkletNode(context, "capture", {
      numberOfOutputs: 0,
      channelCount: 1,
      channelCountMode: "explicit",
    });
    node.port.onmessage = ({ data }) => track.readyState === "live" && onBlock(data);
    context.createMediaStreamSource(stream).connect(node);
  } catch (error) {
    close();
    throw error;
  }
  track.onended = onEnd;
  const settings = track.getSettings();
  const left = Object.keys(PROCESSING)
    .filter((name) => settings[name])
    .map((name) => PROCESSING[name]);
  const warning = left.length
    ? `The browser keeps ${left.join(" and ")} on, which distorts chest sounds.`
    : "";
  return { rate: Math.round(context.sampleRate), device: settings.deviceId, warning, close };
}

/** Blocks of samples as a WAV file of 32-bit floats. */
export function wavFile(blocks, rate, name) {
  const bytes = 4 * blocks.reduce((sum, block) => sum + block.length, 0);
  const words = (...values) => new Uint32Array(values);
  const [format, channels, frameBytes, bits] = [3, 1, 4, 32];
  const header = [
    "RIFF",
    words(36 + bytes),
    "WAVEfmt ",
    words(16),
    new Uint16Array([format, channels]),
    words(rate, rate * frameBytes),
    new Uint16Array([frameBytes, bits]),
    "data",
    words(bytes),
  ];
  return new File([...header, ...blocks], name, { type: "audio/wav" });
}
