// A run on a map: who waits, the matches just made, and a fleet's cars.
"use strict";

const MOST_ROUTES = 60;
const CROWD = 800;

class MapPanel extends Panel {
  constructor(...settings) {
    super(...settings);
    // One line with gaps is drawn far faster than a line for each street.
    const streets = this.page.streets.flatMap((path) => [...path, NaN, NaN]);
    this.layer("streets").data = { x: alternate(streets, 0), y: alternate(streets, 1) };
    this.everyone = [];
  }

  spot(request) {
    return [this.run.requests.x[request], this.run.requests.y[request]];
  }

  // A frame, widened to the plot's shape in true proportions.
  fit(frame = this.page.frame) {
    const { width, height } = this.view.frame.bbox;
    const pixels = [width, height];
    const extent = [0, 1].map((axis) => (frame[axis + 2] - frame[axis]) * this.page.weights[axis]);
    const perPixel = Math.max(extent[0] / width, extent[1] / height);
    this.ranges.forEach((range, axis) => {
      const middle = (frame[axis] + frame[axis + 2]) / 2;
      const half = (perPixel * pixels[axis]) / this.page.weights[axis] / 2;
      range.setv({ start: middle - half, end: middle + half });
    });
  }

  resized() {
    const [across, up] = this.ranges;
    const level = (up.start + up.end) / 2;
    const isWhole = across.start <= this.page.frame[0] && across.end >= this.page.frame[2];
    this.fit(isWhole ? this.page.frame : [across.start, level, across.end, level]);
  }

  moved() {
    if (!this.page.isInMetres) return;
    const perPixel = (this.ranges[0].end - this.ranges[0].start) / this.view.frame.bbox.width;
    const metres = roundDown(110 * perPixel);
    const bar = this.section.querySelector(".scale");
    bar.textContent = metres >= 1000 ? `${numberText(metres / 1000)} km` : `${numberText(metres)} m`;
    bar.style.width = `${metres / perPixel}px`;
    bar.hidden = false;
  }

  showEveryone(isShown) {
    this.everyone = isShown ? positions(this.run.requests.x, () => true) : [];
    this.fillEnded("all", this.everyone, Math.min(6, Math.max(2, 250 / this.everyone.length ** 0.5)));
  }

  fillEnded(name, requests, size) {
    const { x, y, match, isUnserved, isDriver } = this.run.requests;
    const { unserved, replaced } = this.page.colours;
    const unmatched = (i) => (isUnserved[i] && !isDriver[i] ? unserved : replaced);
    this.fillPoints(name, requests, {
      x: (i) => x[i],
      y: (i) => y[i],
      colour: (i) => (match[i] < 0 ? unmatched(i) : this.shade(i, this.run.wait(i))),
      marker: (i) => (match[i] < 0 ? "x" : this.marker(i)),
      size: (i) => (match[i] < 0 ? 2 * size : size),
    });
  }

  draw(size) {
    const { run, page, now, recent } = this;
    const { match } = run.requests;
    // A fleet's passenger who has been picked up is in a car.
    this.ended = run.endedBetween(now - recent, now).filter((i) => !run.movements || match[i] < 0);
    this.fillEnded("ended", this.ended, 0.7 * size);
    this.matches = [...new Set(this.ended.map((i) => match[i]))].filter((number) => number >= 0);
    const lines = this.matches.flatMap((number) => {
      const alpha = 1 - (0.8 * (now - run.matches.time[number])) / recent;
      return run.matchPaths(number).map((path) => ({ path, alpha, colour: page.colours.match, width: 1.5 }));
    });
    const inView = this.cars.filter(({ x, y }) => this.isInView(x, y));
    for (const { movement, ahead } of inView.length <= MOST_ROUTES ? inView : []) {
      lines.push({ path: ahead, colour: this.carColour(movement), alpha: 0.45, width: 1.2 });
    }
    this.fillLines("links", lines);
    const isCrowded = inView.length > CROWD;
    this.fill("cars", inView, {
      x: (car) => car.x,
      y: (car) => car.y,
      // Turning and outlining each of a crowd would double the time of a frame.
      angle: (car) => (isCrowded ? 0 : car.angle),
      stroke: isCrowded ? 0 : 0.5,
      colour: (car) => this.carColour(car.movement),
      size: Math.min(14, Math.max(6, 60 / (1 + inView.length) ** 0.3)),
    });
  }

  carColour(movement) {
    return this.page.carLooks[this.run.movements.look[movement]][1];
  }

  offer(nearest) {
    const { run } = this;
    for (const i of this.ended) nearest.point("request", i, ...this.spot(i));
    for (const i of this.everyone) nearest.point("request", i, ...this.spot(i));
    for (const match of this.matches) {
      for (const path of run.matchPaths(match)) nearest.path("request", run.members[match][0], path);
    }
  }

  // The points and the lines that pick out a match: in a fleet, the car's way until the drop-off.
  outline(members) {
    const { run } = this;
    const [first] = members;
    const [points, match] = [members.map((i) => this.spot(i)), run.requests.match[first]];
    if (match < 0) return [points, []];
    if (!run.movements) return [points, run.matchPaths(match).map((path) => ({ path, colour: CHOSEN, width: 2.5 }))];
    return [points, this.route(run.movementsOf(run.requests.car[first], run.matches.time[match], run.dropoff(first)))];
  }

  carOutline({ car, movement, x, y, ahead }, { riders, unfetched }) {
    const { run, now } = this;
    const last = Math.max(run.movements.end[movement], ...riders.map((i) => run.dropoff(i)));
    const lines = this.route(run.movementsOf(car, now, last), ahead);
    return [[[x, y], ...unfetched.map((i) => this.spot(i))], lines];
  }

  // Coloured by load, on a casing that sets it off. The first movement may be cut to `first`.
  route(movements, first) {
    const paths = movements.map((i, place) => (place === 0 && first) || this.run.movements.path[i]);
    return [
      ...paths.map((path) => ({ path, colour: CHOSEN, width: 6 })),
      ...paths.map((path, place) => ({ path, colour: this.carColour(movements[place]), width: 3.5 })),
    ];
  }
}
