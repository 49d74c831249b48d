// Finding what the pointer is on, and the card that describes it.
"use strict";

const MOST_MEMBERS = 12;

// Is offered things with their shapes, and keeps the nearest within `reach` pixels.
class Nearest {
  constructor(frame, pointer, reach) {
    Object.assign(this, { frame, pointer, reach, thing: null });
  }

  point(kind, id, x, y) {
    this.offer(kind, id, Math.hypot(...this.offset(x, y)));
  }

  path(kind, id, path) {
    for (let i = 0; i + 2 < path.length; i += 2) {
      const [ax, ay] = this.offset(path[i], path[i + 1]);
      const [bx, by] = this.offset(path[i + 2], path[i + 3]);
      const [dx, dy] = [bx - ax, by - ay];
      const share = Math.min(1, Math.max(0, -(ax * dx + ay * dy) / (dx * dx + dy * dy) || 0));
      // A point wins over a line that passes as near.
      this.offer(kind, id, 5 + Math.hypot(ax + share * dx, ay + share * dy));
    }
  }

  offset(x, y) {
    const { x_scale, y_scale } = this.frame;
    return [x_scale.compute(x) - this.pointer[0], y_scale.compute(y) - this.pointer[1]];
  }

  offer(kind, id, pixels) {
    if (pixels < this.reach) Object.assign(this, { reach: pixels, thing: { [kind]: id } });
  }
}

function label({ codes, texts }, row) {
  return texts[codes[row]] ?? "";
}

function requestCard(page, run, request) {
  const { matches, requests } = run;
  const match = requests.match[request];
  const when = (time) => timeText(time, page.isLong);
  if (match < 0) {
    const outcome = label(requests.outcome, request);
    const heading = `${outcome[0].toUpperCase()}${outcome.slice(1)} at ${when(requests.end[request])}`;
    return [element("b", heading), membersTable(page, run, [request])];
  }
  const facts = [
    `distance ${numberText(matches.distance[match])} ${page.unit}`,
    ...matches.facts.map((fact) => `${fact.name} ${label(fact, match)}`),
    `cost ${numberText(matches.cost[match])}`,
  ];
  const lines = [facts.join(" · ")];
  if (requests.dropoff) {
    const [pickup, dropoff] = [requests.end[request], requests.dropoff[request]].map(when);
    lines.push(`car ${requests.car[request]} picks up at ${pickup} and drops off at ${dropoff}`);
  }
  return [
    element("b", `Match ${matches.number[match]} at ${when(matches.time[match])}`),
    ...lines.map((line) => element("p", line)),
    membersTable(page, run, run.members[match]),
  ];
}

function carCard(page, run, { car, movement }, { riders, unfetched }) {
  const [state] = page.carLooks[run.movements.look[movement]];
  const heading = element("b", `Car ${car}: ${state}${unfetched.length ? `, ${unfetched.length} to pick up` : ""}`);
  return riders.length ? [heading, membersTable(page, run, riders)] : [heading];
}

function membersTable(page, run, members) {
  const { row, isDriver, labels, time, cost } = run.requests;
  const line = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
  const rows = members.slice(0, MOST_MEMBERS).map((i) =>
    line("td", [
      `${isDriver[i] ? "driver" : page.who} ${row[i]}`,
      `${numberText(run.wait(i))} s`,
      numberText(cost[i]),
      ...labels.map((column) => label(column, i)),
      timeText(time[i], page.isLong),
    ]),
  );
  if (members.length > MOST_MEMBERS) rows.push(line("th", [`and ${members.length - MOST_MEMBERS} more`]));
  const heading = ["", "waited", "cost", ...labels.map((column) => column.name), "arrived"];
  return element("table", line("th", heading), ...rows);
}
