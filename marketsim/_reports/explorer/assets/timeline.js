// A run along one scale: each wait as a line along time, and each match as a bar across.
"use strict";

const MOST_WAITS = 5000;

class TimelinePanel extends Panel {
  spot(request) {
    return [this.now, this.run.requests.y[request]];
  }

  fit() {
    const [, low, length, high] = this.page.frame;
    const shown = length * Math.min(1, this.view.frame.bbox.width / 700);
    this.ranges[1].setv({ start: low, end: high });
    this.turnTo(this.now - 0.6 * shown, shown);
  }

  resized() {}

  // Turn the page when the clock leaves it. Scrolling would redraw every wait for each frame.
  follow(now) {
    const { start, end } = this.ranges[0];
    if (now < start || now > end) this.turnTo(now - 0.15 * (end - start), end - start);
  }

  turnTo(start, length) {
    const [first, , last] = this.page.clock;
    start = Math.max(first, Math.min(start, last - length));
    this.ranges[0].setv({ start: start - length * 1e-6, end: start + length * (1 + 1e-6) });
  }

  moved() {
    const { run, page } = this;
    const { time, end, y, match, isDriver, isUnserved } = run.requests;
    const [{ start: first, end: last }] = this.ranges;
    const inView = positions(time, (i) => end[i] >= first && time[i] <= last);
    const every = Math.ceil(inView.length / MOST_WAITS);
    this.drawn = inView.filter((i) => (match[i] < 0 ? i : match[i]) % every === 0);
    const remark = this.section.querySelector(".scale");
    remark.textContent = `1 in ${every} is drawn: zoom in for all`;
    Object.assign(remark, { hidden: every <= 1, style: "left: 5rem; border: 0; background: white" });
    this.matches = [...new Set(this.drawn.map((i) => match[i]))].filter((number) => number >= 0);
    const { colours } = page;
    const hasSides = page.who === "passenger";
    const matchColour = (number) => (hasSides ? colours.ink : colours.matches[number % colours.matches.length]);
    const colour = (i) => {
      if (hasSides && isDriver[i]) return colours.driver;
      if (match[i] < 0) return isUnserved[i] ? colours.unserved : colours.replaced;
      return hasSides ? colours.passenger : matchColour(match[i]);
    };
    const bars = [
      ...this.drawn.map((i) => [...this.waitPath(i), colour(i), 1]),
      ...this.matches.map((number) => [...this.bar(number), matchColour(number), 2]),
    ];
    const names = ["x0", "y0", "x1", "y1", "colour", "width"];
    this.fill("bars", bars, Object.fromEntries(names.map((name, place) => [name, (bar) => bar[place]])));
    const marks = [
      ...this.drawn.map((i) => ({ i, x: time[i], marker: this.marker(i), size: every > 1 ? 2 : 4 })),
      ...this.drawn.filter((i) => match[i] < 0).map((i) => ({ i, x: end[i], marker: "x", size: 8 })),
    ];
    this.fillPoints("all", marks, {
      x: (mark) => mark.x,
      y: (mark) => y[mark.i],
      colour: (mark) => colour(mark.i),
      marker: (mark) => mark.marker,
      size: (mark) => mark.size,
    });
  }

  waitPath(request) {
    const { time, end, y } = this.run.requests;
    return [time[request], y[request], end[request], y[request]];
  }

  bar(match) {
    const levels = this.run.members[match].map((i) => this.run.requests.y[i]);
    const time = this.run.matches.time[match];
    return [time, Math.min(...levels), time, Math.max(...levels)];
  }

  // Draw the clock, and veil what has not happened yet.
  draw() {
    const [across, up] = this.ranges;
    const veil = { left: Math.max(this.now, across.start), right: across.end, top: up.end, bottom: up.start };
    this.fill("future", this.now <= across.end ? [0] : [], veil);
    const clock = { path: [this.now, up.start, this.now, up.end], colour: this.page.colours.ink, width: 1 };
    this.fillLines("links", this.isInView(this.now, up.start) ? [clock] : []);
  }

  offer(nearest) {
    for (const i of this.drawn) nearest.path("request", i, this.waitPath(i));
    for (const match of this.matches) nearest.path("request", this.run.members[match][0], this.bar(match));
  }

  outline(members) {
    const match = this.run.requests.match[members[0]];
    const waits = members.map((i) => this.waitPath(i));
    const paths = match < 0 ? waits : [...waits, this.bar(match)];
    // The latest first, since the card keeps clear of the first.
    const arrivals = waits.map((path) => path.slice(0, 2)).sort((a, b) => b[0] - a[0]);
    return [arrivals, paths.map((path) => ({ path, colour: CHOSEN, width: 2.5 }))];
  }
}
