// Small helpers for numbers and for lists of them.

const TINY = 1e-300; // a value below this is about to lose its digits
const LOG_TINY = Math.log(TINY);

/** The whole numbers from 0 up to count − 1. */
function range(count) {
  return Array.from({ length: count }, (_, k) => k);
}

function clamp(value, low, high) {
  return Math.max(low, Math.min(high, value));
}

function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

function mean(values) {
  return sum(values) / values.length;
}

/** The least of `values`, or NaN if any is. */
function least(values) {
  return values.reduce((low, value) => Math.min(low, value), Infinity);
}

function greatest(values) {
  return values.reduce((high, value) => Math.max(high, value), -Infinity);
}

/** Whether each value is less than the one before. */
function isFalling(values) {
  return values.every((value, k) => k === 0 || value < values[k - 1]);
}

function isRising(values) {
  return values.every((value, k) => k === 0 || value > values[k - 1]);
}

/** `values`, cut into so many equal parts. */
function split(values, parts) {
  const length = values.length / parts;
  return range(parts).map((k) => values.slice(k * length, (k + 1) * length));
}

function difference(x, y) {
  return x.map((value, i) => value - y[i]);
}

function dot(x, y) {
  return x.reduce((total, value, i) => total + value * y[i], 0);
}

/** The largest absolute value in x. */
function magnitude(x) {
  return x.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
}

function allFinite(x) {
  for (let i = 0; i < x.length; i++) {
    if (!Number.isFinite(x[i])) return false;
  }
  return true;
}

/** Overwrite `target` with `source`, and so spare a new list in a loop. */
function copyInto(target, source) {
  for (let i = 0; i < source.length; i++) target[i] = source[i];
}

/** The entry (i, j) of the identity matrix. */
function identity(i, j) {
  return i === j ? 1 : 0;
}

/** The fractional part of k times an irrational number, another for each i: an even scatter. */
function scatter(k, i) {
  return (k * Math.cbrt(2 + 7 * i)) % 1;
}

/** The remainder, which rounding never carries to the modulus itself. */
function modulo(a, b) {
  const remainder = a - b * Math.floor(a / b);
  const outside = remainder * Math.sign(b) < 0 || Math.abs(remainder) >= Math.abs(b);
  return outside ? 0 : remainder;
}

/** A difference, taken the short way round a circle of this length. A length of 0 is a line. */
function shortWay(gap, length) {
  if (!length) return gap;
  return gap - length * Math.round(gap / length);
}
