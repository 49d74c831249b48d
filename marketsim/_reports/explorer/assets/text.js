// Numbers and times as text, and elements whose text is never read as markup.
"use strict";

function numberText(value) {
  if (value === null) return "–";
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en-US", digits);
}

function timeText(seconds, isLong) {
  if (!isLong) return `${seconds.toFixed(2)} s`;
  const whole = Math.max(0, Math.floor(seconds));
  const twoDigits = (value) => String(value % 60).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${twoDigits(Math.floor(whole / 60))}:${twoDigits(whole)}`;
}

function counted(count, name) {
  return `${count.toLocaleString("en-US")} ${name}${count === 1 ? "" : "s"}`;
}

// The greatest of 1, 2, 5, 10, 20 and so on that is at most `value`.
function roundDown(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [5, 2, 1].find((step) => step * decade <= value * (1 + 1e-9));
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}
