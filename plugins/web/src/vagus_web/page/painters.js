// How each kind of track is drawn: its height, its vertical axis and its marks on uPlot's canvas.

import { colour, coloursOf, picture, ramp } from "./colours.js";
import { named, shown, toneOf } from "./dom.js";

// Dark to light with even steps in lightness, so that loudness reads rightly in grey too.
const SHADES = ramp("#05040f", "#2a1256", "#71207f", "#b73779", "#f1605d", "#feae77", "#fcfdbf");
const x = (plot, seconds) => plot.valToPos(seconds, "x", true);
const y = (plot, value) => plot.valToPos(value, "y", true);
const pixels = (css) => css * devicePixelRatio;

function box(plot, start, end, top, bottom, fillStyle, gap = 0) {
  const [left, right] = [Math.round(x(plot, start)), Math.round(x(plot, end))];
  plot.ctx.fillStyle = fillStyle;
  const width = right - left > pixels(6) ? right - left - pixels(gap) : right - left;
  plot.ctx.fillRect(left, top, Math.max(width, pixels(1)), bottom - top);
}

function write(plot, text, start, end, top, fillStyle, spill = 0) {
  const { ctx, bbox } = plot;
  const [left, right] = [
    Math.max(x(plot, start), bbox.left),
    Math.min(x(plot, end), bbox.left + bbox.width),
  ];
  Object.assign(ctx, { fillStyle, textAlign: "center", textBaseline: "middle" });
  ctx.font = `600 ${pixels(11)}px system-ui, sans-serif`;
  if (ctx.measureText(text).width < right - left + pixels(spill))
    ctx.fillText(text, (left + right) / 2, top);
}

function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values)
    if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  const margin = (high - low) * 0.06 || Math.abs(high) * 0.05 || 1;
  return [low - margin, high + margin];
}

/** A sound's range, cut so that a knock on the chest piece does not flatten the rest. */
function soundExtent({ low, high = low }) {
  const sorted = (values) => values.filter((value) => value !== null).sort((a, b) => a - b);
  const [lows, highs] = [sorted(low), sorted(high)];
  if (!lows.length) return [-1, 1];
  const few = Math.floor(lows.length * 0.02);
  const middle = (lows[lows.length >> 1] + highs[lows.length >> 1]) / 2;
  const usual = Math.max(middle - lows[few], highs.at(-1 - few) - middle);
  const most = Math.max(middle - lows[0], highs.at(-1) - middle);
  const reach = Math.min(most * 1.15, usual * 2.5) || most || 1;
  return [middle - reach, middle + reach];
}

/** Events as bands behind a sound. */
function overlay(plot, marks) {
  const { top, height } = plot.bbox;
  for (const { data, labels } of marks) {
    if (data.crowded) continue;
    const colours = coloursOf(labels);
    data.lane.forEach((lane, at) => {
      if (colours[lane] === "quiet") return;
      const [start, end] = [data.start[at], data.end[at]];
      plot.ctx.globalAlpha = end > start ? 0.22 : 0.7;
      box(plot, start, end, top, top + height, colour(colours[lane]), 1);
      plot.ctx.globalAlpha = 1;
      if (end > start && data.lane.length < plot.bbox.width / pixels(8))
        write(
          plot,
          labels[lane],
          start,
          end,
          top + pixels(8),
          colour("ink"),
          labels[lane].length < 3 ? 10 : 0,
        );
    });
  }
}

const lanes = (track) => ({
  range: () => [0.5 - track.labels.length, 0.5],
  splits: track.labels.map((_, at) => -at),
  label: (value) => {
    const label = named(track.labels[Math.round(-value)] ?? "");
    return label.length <= 9 ? label : track.labels.length > 1 ? `${label.slice(0, 8)}…` : "";
  },
});

export const PAINTERS = {
  wave: (track, marks) => ({
    height: track.sound ? 130 : 115,
    range: (data) =>
      track.sound ? soundExtent(data) : extent([...data.low, ...(data.high ?? [])]),
    splits: track.sound ? [] : undefined,
    label: (value) =>
      Math.abs(value) >= 1e5 ? value.toExponential(1) : String(+value.toPrecision(5)),
    // One line through each column's least and greatest value.
    series: ({ time, low, high }) =>
      high
        ? [time.flatMap((at) => [at, at]), low.flatMap((value, at) => [value, high[at]])]
        : [time, low],
    under: track.sound && ((plot) => overlay(plot, marks())),
  }),

  spectrogram: (track) => ({
    height: 150,
    range: () => [0, track.shown_hz],
    label: (value) => `${value} Hz`,
    draw(plot, data) {
      data.picture ??= picture(
        atob(data.shades),
        data.columns,
        (shade) => SHADES[shade.charCodeAt(0)],
      );
      const [left, top] = [
        x(plot, data.start),
        y(plot, (data.picture.height - 0.5) * data.step_hz),
      ];
      plot.ctx.drawImage(
        data.picture,
        left,
        top,
        x(plot, data.end) - left,
        y(plot, -data.step_hz / 2) - top,
      );
    },
  }),

  marks: (track) => ({
    ...lanes(track),
    height: 12 + 14 * track.labels.length,
    keys: track.labels.some((label) => label.length > 9),
    draw(plot, data) {
      const colours = coloursOf(track.labels);
      data.lane.forEach((lane, at) =>
        box(
          plot,
          data.start[at],
          data.end[at],
          y(plot, 0.36 - lane),
          y(plot, -0.36 - lane),
          colour(colours[lane]),
          1,
        ),
      );
    },
  }),

  stages: (track) => ({
    ...lanes(track),
    height: 30 + Math.min(30 * track.labels.length, 130),
    keys: track.labels.some((label) => label.length > 9),
    draw(plot, { start, end, lane }) {
      const [colours, { ctx }] = [coloursOf(track.labels), plot];
      ctx.fillStyle = colour("quiet");
      for (let at = 1; at < lane.length; at++) {
        if (x(plot, start[at]) - x(plot, end[at - 1]) > 1) continue;
        const [from, to] = [y(plot, -lane[at - 1]), y(plot, -lane[at])];
        ctx.fillRect(Math.round(x(plot, start[at])), from, pixels(1), to - from);
      }
      lane.forEach((own, at) =>
        box(
          plot,
          start[at],
          end[at],
          y(plot, 0.25 - own),
          y(plot, -0.25 - own),
          colour(colours[own]),
        ),
      );
    },
  }),

  levels: (track) =>
    track.quality
      ? quality()
      : {
          height: 90,
          range: (data) => extent([...(track.range ?? []), ...data.value]),
          label: shown,
          draw(plot, { start, end, value }) {
            value.forEach((own, at) => {
              if (own !== null)
                box(
                  plot,
                  start[at],
                  end[at],
                  y(plot, own) - pixels(1.5),
                  y(plot, own) + pixels(1.5),
                  colour("c0"),
                );
            });
          },
        },

  shares: (track) => ({
    height: 62,
    range: () => [0, 1],
    splits: [0, 0.5, 1],
    label: (value) => `${100 * value}%`,
    keys: true,
    draw(plot, { start, end, value }) {
      const colours = coloursOf(track.labels);
      value.forEach((shares, at) => {
        let top = 1;
        shares.forEach((share, own) => {
          if (share === null) return;
          box(
            plot,
            start[at],
            end[at],
            y(plot, top),
            y(plot, top - share),
            colour(colours[own]),
            1,
          );
          top -= share;
        });
      });
    },
  }),
};

const quality = () => ({
  height: 32,
  range: () => [0, 1],
  splits: [],
  draw(plot, { start, end, value }) {
    value.forEach((own, at) => {
      if (own === null) return;
      const level = Math.min(Math.max(Math.floor(own + 0.5), 1), 5);
      box(plot, start[at], end[at], y(plot, 1), y(plot, 0), colour(`${toneOf(level)}-pale`), 1);
      box(plot, start[at], end[at], y(plot, 0.14), y(plot, 0), colour(toneOf(level)), 1);
      write(plot, String(level), start[at], end[at], y(plot, 0.55), colour(toneOf(level)));
    });
  },
});
