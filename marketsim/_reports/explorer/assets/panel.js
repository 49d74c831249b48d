// One run's plot, with its counts and its card. MapPanel and TimelinePanel say what is drawn.
"use strict";

const CHOSEN = "#e6007e";

function alternate(path, first) {
  return path.filter((_, i) => i % 2 === first);
}

class Panel {
  constructor(page, run, section, view) {
    Object.assign(this, { page, run, section, view, pointer: null, held: null, now: 0 });
    this.ranges = [view.model.x_range, view.model.y_range];
    this.card = section.querySelector(".card");
    this.listen(section.querySelector(".plot"));
  }

  layer(name) {
    return this.view.model.document.get_model_by_name(name);
  }

  // Make a row of the layer from each item. A column that is no function is the same for all.
  fill(name, items, columns) {
    const column = (value) => items.map(typeof value === "function" ? value : () => value);
    const entries = Object.entries(columns).map(([key, value]) => [key, column(value)]);
    this.layer(name).data = Object.fromEntries(entries);
  }

  // Only a cross is stroked, which halves the work.
  fillPoints(name, items, columns) {
    this.fill(name, items, { ...columns, stroke: (item) => (columns.marker(item) === "x" ? 1.3 : 0) });
  }

  fillLines(name, lines) {
    this.fill(name, lines, {
      xs: ({ path }) => alternate(path, 0),
      ys: ({ path }) => alternate(path, 1),
      colour: (line) => line.colour,
      alpha: (line) => line.alpha ?? 1,
      width: (line) => line.width,
    });
  }

  isInView(x, y) {
    const [across, up] = this.ranges;
    return across.start <= x && x <= across.end && up.start <= y && y <= up.end;
  }

  shade(request, wait) {
    const { shades, maxWait, colours } = this.page;
    if (this.run.requests.isDriver[request]) return colours.driver;
    return shades[Math.min(shades.length - 1, Math.floor((shades.length * wait) / maxWait))];
  }

  marker(request) {
    return this.run.requests.isDriver[request] ? "triangle" : "circle";
  }

  // Draw the moment `now`, with what ended in the last `recent` seconds.
  show(now, recent) {
    const { run, page } = this;
    Object.assign(this, { now, recent, waiting: run.waitingAt(now), cars: run.carsAt(now) });
    const inView = this.waiting.filter((i) => this.isInView(...this.spot(i)));
    const size = Math.min(11, Math.max(4, 38 / (1 + inView.length) ** 0.3));
    this.fillPoints("waiting", inView, {
      x: (i) => this.spot(i)[0],
      y: (i) => this.spot(i)[1],
      colour: (i) => this.shade(i, now - run.requests.time[i]),
      marker: (i) => this.marker(i),
      size,
    });
    this.draw(size);
    const drivers = this.waiting.filter((i) => run.requests.isDriver[i]).length;
    const counts = [`${counted(this.waiting.length - drivers, page.who)} waiting`];
    if (run.movements) {
      const aboard = this.cars.reduce((sum, car) => sum + run.movements.load[car.movement], 0);
      counts.push(`${numberText(aboard)} riding in ${counted(this.cars.length, "car")}`);
    } else if (page.who === "passenger") counts.push(counted(drivers, "driver"));
    const { isUnserved, isDriver } = run.requests;
    const lost = run.endedBetween(-Infinity, now).filter((i) => isUnserved[i] && !isDriver[i]);
    counts.push(`${numberText(lost.length)} unserved so far`);
    this.section.querySelector(".counts").textContent = counts.join(" · ");
    this.describe();
  }

  listen(plot) {
    const at = (event) => {
      const { left, top } = plot.getBoundingClientRect();
      return [event.clientX - left, event.clientY - top];
    };
    const point = (pointer) => {
      this.pointer = pointer;
      this.describe();
    };
    let pressed = [0, 0];
    plot.addEventListener("pointermove", (event) => point(event.buttons ? null : at(event)));
    plot.addEventListener("pointerleave", () => point(null));
    plot.addEventListener("pointerdown", (event) => (pressed = at(event)), { capture: true });
    const hold = (event) => {
      const [x, y] = at(event);
      if (Math.hypot(x - pressed[0], y - pressed[1]) > 6) return;
      this.held = this.thingAt([x, y], event.pointerType === "touch" ? 24 : 12);
      point(null);
    };
    plot.addEventListener("pointerup", hold, { capture: true });
  }

  thingAt(pointer, reach) {
    const nearest = new Nearest(this.view.frame, pointer, reach);
    for (const i of this.waiting) nearest.point("request", i, ...this.spot(i));
    for (const { car, x, y } of this.cars) nearest.point("car", car, x, y);
    this.offer(nearest);
    return nearest.thing;
  }

  // Pick out what is held or under the pointer, and show its card.
  describe() {
    const { page, run } = this;
    const thing = this.held ?? (this.pointer && this.thingAt(this.pointer, 12));
    const car = this.cars.find((each) => each.car === thing?.car);
    let [points, lines, content] = [[], [], []];
    if (car) {
      const riders = run.ridersOf(car.car, this.now);
      const unfetched = riders.filter((i) => run.requests.end[i] > this.now);
      [points, lines] = this.carOutline(car, { riders, unfetched });
      content = carCard(page, run, car, { riders, unfetched });
    } else if (thing?.request !== undefined) {
      const members = run.members[run.requests.match[thing.request]] ?? [thing.request];
      [points, lines] = this.outline(members);
      content = requestCard(page, run, thing.request);
    }
    this.fill("chosen", points, { x: (point) => point[0], y: (point) => point[1] });
    this.fillLines("chosenLinks", lines);
    this.card.replaceChildren(...content);
    this.card.hidden = !content.length;
    if (content.length) this.placeCard(points[0]);
  }

  // In the corner that is farthest from what it describes.
  placeCard([x, y]) {
    const { x_scale, y_scale, bbox } = this.view.frame;
    const [isLeft, isHigh] = [x_scale.compute(x) < bbox.hcenter, y_scale.compute(y) < bbox.vcenter];
    this.card.className = `card ${isHigh ? "low" : "high"} ${isLeft ? "right" : "left"}`;
  }

  zoom(factor) {
    for (const range of this.ranges) {
      const [middle, half] = [(range.start + range.end) / 2, (factor * (range.end - range.start)) / 2];
      range.setv({ start: middle - half, end: middle + half });
    }
  }
}
