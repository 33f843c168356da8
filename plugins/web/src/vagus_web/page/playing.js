// Playing a recording: its sound, in pieces from the server, and its images by the same clock.

import { picture, ramp } from "./colours.js";
import { el } from "./dom.js";

let sounding = null;

/** Only one recording plays at a time. Without a sound, the clock runs by itself. */
export class Player {
  constructor(recording, fetchSound, onTime) {
    Object.assign(this, { fetchSound, onTime, playing: false, turn: 0, piece: null });
    const { start_s, end_s } = recording.sound ?? recording;
    Object.assign(this, { start: start_s, end: end_s, time: start_s });
    this.audio = recording.sound && new Audio();
    // Not left to the drawing, which stops in a hidden tab.
    this.audio?.addEventListener("ended", () => this.playing && this.advance(this.piece.end));
  }

  toggle() {
    if (this.playing) this.pause();
    else this.play();
  }

  async play() {
    if (sounding !== this) sounding?.pause();
    sounding = this;
    if (this.time >= this.end - 0.02) this.time = this.start;
    const turn = ++this.turn;
    this.playing = true;
    this.onTime(this.time, true);
    if (this.audio && !(await this.cue(turn))) return turn === this.turn && this.pause();
    const zero = performance.now() / 1000 - this.time;
    const tick = () => {
      if (turn !== this.turn) return;
      this.time = this.audio
        ? this.piece.start + this.audio.currentTime
        : performance.now() / 1000 - zero;
      if (!this.audio && this.time >= this.end) return this.advance(this.end);
      this.onTime(this.time, true);
      requestAnimationFrame(tick);
    };
    tick();
  }

  /** Start the audio at the present time, and say whether it plays. */
  async cue(turn) {
    this.audio.pause();
    if (!this.piece || this.time < this.piece.start || this.time >= this.piece.end - 0.01) {
      const start =
        this.start + Math.floor((this.time - this.start + 0.01) / Player.PIECE_S) * Player.PIECE_S;
      const blob = await this.fetchSound(start);
      if (!blob || turn !== this.turn) return false;
      URL.revokeObjectURL(this.audio.src);
      this.audio.src = URL.createObjectURL(blob);
      this.piece = { start, end: Math.min(start + Player.PIECE_S, this.end) };
    }
    this.audio.currentTime = Math.max(this.time - this.piece.start, 0);
    return this.audio.play().then(
      () => true,
      () => false,
    );
  }

  advance(time) {
    this.time = time;
    if (time < this.end - 0.02) this.play();
    else this.pause();
  }

  pause() {
    this.turn++;
    this.playing = false;
    this.audio?.pause();
    this.onTime(this.time, false);
  }

  seek(time) {
    this.time = Math.min(Math.max(time, this.start), this.end);
    if (this.playing) this.advance(this.time);
    else this.onTime(this.time, false);
  }

  destroy() {
    this.pause();
    if (this.audio) URL.revokeObjectURL(this.audio.src);
  }

  static PIECE_S = 120;
  static silence = () => sounding?.pause();
}

const CHANGE = ramp("#b2182b", "#ef8a62", "#f4f4f4", "#5ba3d0", "#145aa0");

/** A series of images, of which the present and the next piece are held. */
export class Film {
  constructor(facts, fetchPiece) {
    Object.assign(this, { facts, fetchPiece, pieces: new Map(), frame: null });
    const [width, height] = [480, Math.round((480 * facts.rows) / facts.columns)];
    this.canvas = el("canvas", {
      width,
      height,
      role: "img",
      "aria-label": "The image at the playhead",
    });
    const sides = facts.chest ? ["Front", "Right", "Left", "Back"] : [];
    const limit = `${+facts.limit.toPrecision(2)}${facts.unit ? ` ${facts.unit}` : ""}`;
    const what = facts.chest ? "Impedance change from end-expiration" : "Change";
    this.node = el(
      "div.film",
      {},
      this.canvas,
      sides.map((side) => el(`span.${side.toLowerCase()}`, {}, side)),
      el("div.scale.row", {}, what, el("span.row", {}, `−${limit}`, el("i"), `+${limit}`)),
    );
  }

  piece(number) {
    if (!this.pieces.has(number)) {
      this.pieces.set(
        number,
        this.fetchPiece(number).then(
          async (blob) => blob && new Int8Array(await blob.arrayBuffer()),
        ),
      );
    }
    return this.pieces.get(number);
  }

  async show(time) {
    const { rate_hz, start_s, count, rows, columns, piece } = this.facts;
    const frame = Math.floor(
      (Math.min(time, start_s + (count - 0.5) / rate_hz) - start_s) * rate_hz + 1e-6,
    );
    if (frame === this.frame) return;
    this.frame = frame;
    const number = Math.floor(Math.max(frame, 0) / piece);
    for (const held of this.pieces.keys())
      if (Math.abs(held - number) > 1) this.pieces.delete(held);
    const values = await this.piece(number);
    if ((number + 1) * piece < count) this.piece(number + 1);
    if (!values || frame !== this.frame) return;
    const context = this.canvas.getContext("2d");
    context.clearRect(0, 0, this.canvas.width, this.canvas.height);
    if (frame < 0 || time > start_s + (count + 1) / rate_hz) return; // The sound outlasts the images.
    const own = values.subarray(
      (frame % piece) * rows * columns,
      ((frame % piece) + 1) * rows * columns,
    );
    context.imageSmoothingEnabled = false;
    const image = picture(own, columns, (value) => (value === -128 ? 0 : CHANGE[value + 128]));
    context.drawImage(image, 0, 0, this.canvas.width, this.canvas.height);
    this.canvas.dataset.frame = frame;
  }
}
