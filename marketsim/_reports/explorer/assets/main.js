// Unpacks the data, embeds the plots, and runs the clock and the frame that the panels share.
"use strict";

const SECONDS_IN_VIEW = 2; // For which a match stays on the screen while the page plays.
const byId = (id) => document.getElementById(id);

class Explorer {
  constructor(page, panels) {
    Object.assign(this, { page, panels, isPlaying: false, hasMoved: true, frame: 0 });
    const [first, opening, last] = page.clock;
    Object.assign(byId("time"), { min: first, max: last });
    this.offerSpeeds(roundDown(page.speed));
    for (const panel of panels) panel.now = opening;
    panels.forEach((panel) => this.link(panel));
    panels[0].fit();
    byId("time").addEventListener("input", (event) => this.goTo(event.target.valueAsNumber));
    byId("play").addEventListener("click", () => this.play(!this.isPlaying));
    byId("speed").addEventListener("change", () => this.redraw());
    byId("everyone").addEventListener("change", (event) => {
      for (const panel of panels) panel.showEveryone(event.target.checked);
    });
    this.goTo(opening);
    this.draw();
  }

  get speed() {
    return Number(byId("speed").value);
  }

  offerSpeeds(usual) {
    for (const factor of [0.1, 0.25, 0.5, 1, 2.5, 5, 10, 100]) {
      const speed = roundDown(factor * usual);
      byId("speed").add(new Option(`${numberText(speed)}×`, speed, false, factor === 1));
    }
  }

  // Whichever panel is panned or zoomed, the others follow.
  link(panel) {
    panel.ranges.forEach((range, axis) =>
      range.change.connect(() => {
        for (const other of this.panels) other.ranges[axis].setv({ start: range.start, end: range.end });
        this.hasMoved = true;
        this.redraw();
      }),
    );
    for (const button of panel.section.querySelectorAll("[data-zoom]")) {
      const factor = Number(button.dataset.zoom);
      button.addEventListener("click", () => (factor ? panel.zoom(factor) : panel.fit()));
    }
    panel.view.model.properties.outer_width.change.connect(() => panel.resized());
    panel.view.model.properties.outer_height.change.connect(() => panel.resized());
  }

  goTo(now) {
    this.now = now;
    this.panels[0].follow?.(now);
    this.redraw();
  }

  play(isPlaying) {
    const [first, , last] = this.page.clock;
    Object.assign(this, { isPlaying, lastTick: performance.now() });
    byId("play").textContent = isPlaying ? "Pause" : "Play";
    if (isPlaying) this.goTo(this.now >= last ? first : this.now);
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      if (this.isPlaying) this.tick();
      this.draw();
    });
  }

  tick() {
    const last = this.page.clock[2];
    // A tab in the background gets no frames, and should not leap when it comes back.
    const seconds = Math.min(0.25, (performance.now() - this.lastTick) / 1000);
    this.lastTick = performance.now();
    this.goTo(Math.min(last, this.now + this.speed * seconds));
    if (this.now >= last) this.play(false);
  }

  draw() {
    byId("time").value = this.now;
    byId("clock").value = timeText(this.now, this.page.isLong);
    for (const panel of this.panels) {
      if (this.hasMoved) panel.moved();
      panel.show(this.now, SECONDS_IN_VIEW * this.speed);
    }
    this.hasMoved = false;
  }
}

async function unpack(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

async function embed(plot, target) {
  const [view] = await Bokeh.embed.embed_item(structuredClone(plot), target);
  await view.ready;
  return view;
}

async function start() {
  const page = await unpack(byId("data").textContent);
  const Kind = page.streets ? MapPanel : TimelinePanel;
  await embed(page.queuePlot, byId("queue"));
  const panels = [...document.querySelectorAll("section")].map(async (section, place) => {
    const view = await embed(page.plot, section.querySelector(".plot"));
    return new Kind(page, new Run(page.runs[place]), section, view);
  });
  window.explorer = new Explorer(page, await Promise.all(panels));
}

start().catch((error) => {
  Object.assign(byId("failure"), { hidden: false, textContent: `This browser cannot show the page: ${error}` });
  throw error;
});
