// The questions that the page asks of a run. Requests, matches and movements are positions in
// their columns, and a path is a list of x, y, x, y and so on.
"use strict";

function positions(column, isWanted) {
  const found = [];
  for (let i = 0; i < column.length; i++) if (isWanted(i)) found.push(i);
  return found;
}

class Run {
  constructor({ requests, matches, movements }) {
    Object.assign(this, { requests, matches, movements });
    this.members = matches.time.map(() => []);
    requests.match.forEach((match, request) => this.members[match]?.push(request));
  }

  wait(request) {
    return this.requests.end[request] - this.requests.time[request];
  }

  waitingAt(now) {
    const { time, end } = this.requests;
    return positions(time, (i) => time[i] <= now && now < end[i]);
  }

  endedBetween(first, last) {
    const { end } = this.requests;
    return positions(end, (i) => first < end[i] && end[i] <= last);
  }

  // A route on streets; else a line between two members, or a spoke from each of more.
  matchPaths(match) {
    if (this.matches.path) return [this.matches.path[match]];
    const points = this.members[match].map((i) => [this.requests.x[i], this.requests.y[i]]);
    if (points.length <= 2) return [points.flat()];
    const centre = [0, 1].map((axis) => points.reduce((sum, p) => sum + p[axis], 0) / points.length);
    return points.map((point) => [...point, ...centre]);
  }

  // Each car on shift, with the movement that it is on. It covers that at an even speed.
  carsAt(now) {
    if (!this.movements) return [];
    const { car, start, end, path } = this.movements;
    return positions(car, (i) => start[i] <= now && now < end[i]).map((movement) => {
      const done = (now - start[movement]) / (end[movement] - start[movement]);
      return { car: car[movement], movement, ...along(path[movement], done) };
    });
  }

  movementsOf(wanted, first, last) {
    const { car, start, end } = this.movements;
    return positions(car, (i) => car[i] === wanted && end[i] > first && start[i] < last);
  }

  // The passengers who are in the car, or who wait for it.
  ridersOf(wanted, now) {
    const { car, match } = this.requests;
    const isMatched = (i) => this.matches.time[match[i]] <= now;
    return positions(car, (i) => car[i] === wanted && isMatched(i) && now < this.dropoff(i));
  }

  // A fleet saved in format 1 has no drop-off times, and carries one passenger at a time.
  dropoff(request) {
    if (this.requests.dropoff) return this.requests.dropoff[request];
    const onward = this.movementsOf(this.requests.car[request], this.requests.end[request], Infinity);
    return this.movements.end[onward.find((movement) => this.movements.load[movement] > 0)];
  }
}

// The point at the share `done` of a path, the heading there, and the rest of the path.
function along(path, done) {
  const step = (i) => Math.hypot(path[i + 2] - path[i], path[i + 3] - path[i + 1]);
  let left = 0;
  for (let i = 0; i + 2 < path.length; i += 2) left += done * step(i);
  let i = 0;
  for (; i + 4 < path.length && left > step(i); i += 2) left -= step(i);
  const share = step(i) ? left / step(i) : 0;
  const [east, north] = [path[i + 2] - path[i], path[i + 3] - path[i + 1]];
  const [x, y] = [path[i] + share * east, path[i + 1] + share * north];
  return { x, y, angle: -Math.atan2(east, north) || 0, ahead: [x, y, ...path.slice(i + 2)] };
}
