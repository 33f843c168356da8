// The charts' colours, which follow the style sheet's light and dark themes.

const known = new Map();
export const theme = matchMedia("(prefers-color-scheme: dark)");
theme.addEventListener("change", () => known.clear());

export function colour(name) {
  if (!known.has(name)) {
    known.set(
      name,
      getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim(),
    );
  }
  return known.get(name);
}

// Labels that keep their colour wherever they appear. The quiet ones are not laid over the sound.
const FIXED = new Map(
  Object.entries({
    s1: "c0",
    s2: "c1",
    systole: "quiet",
    diastole: "quiet",
    normal: "quiet",
    breath: "c2",
    inspiration: "c2",
    wheeze: "c3",
    crackle: "c4",
    both: "c5",
    w: "c1",
    rem: "c3",
    n1: "c7",
    light: "c0",
    n2: "c0",
    nrem: "c0",
    n3: "c6",
    deep: "c6",
  }),
);

/** The name of each label's colour, all different as far as the palette goes. */
export function coloursOf(labels) {
  const fixed = labels.map((label) => FIXED.get(label.toLowerCase().replace(/es$/, "e")));
  const free = ["c0", "c1", "c2", "c3", "c4", "c5", "c6", "c7"].filter(
    (name) => !fixed.includes(name),
  );
  let next = 0;
  return fixed.map((name) => name ?? free[next++ % free.length] ?? "quiet");
}

/** 256 pixels, as 32-bit RGBA, that run evenly through some colours. */
export function ramp(...stops) {
  const context = new OffscreenCanvas(256, 1).getContext("2d");
  const gradient = context.createLinearGradient(0, 0, 256, 0);
  stops.forEach((stop, at) => gradient.addColorStop(at / (stops.length - 1), stop));
  context.fillStyle = gradient;
  context.fillRect(0, 0, 256, 1);
  return new Uint32Array(context.getImageData(0, 0, 256, 1).data.buffer);
}

/** A canvas with a pixel for each value. */
export function picture(values, width, pixelOf) {
  const image = new ImageData(width, values.length / width);
  const pixels = new Uint32Array(image.data.buffer);
  for (let at = 0; at < pixels.length; at++) pixels[at] = pixelOf(values[at]);
  const canvas = new OffscreenCanvas(image.width, image.height);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
