// Linear algebra. A matrix is a list of rows, and a complex number is [re, im].

const QR_ROUNDS = 300;
const QR_STALL = 10; // after so many rounds the shifts are moved, to end a stall

/** Solve rows · x = the last column by Gauss–Jordan elimination. `sign` is the determinant's. */
function solve(rows) {
  const n = rows.length;
  let sign = 1;
  for (let k = 0; k < n; k++) {
    // The row with the largest entry in column k becomes the pivot.
    for (let i = k + 1; i < n; i++) {
      if (Math.abs(rows[i][k]) > Math.abs(rows[k][k])) {
        [rows[i], rows[k]] = [rows[k], rows[i]];
        sign = -sign;
      }
    }
    const pivot = rows[k];
    sign *= Math.sign(pivot[k]);
    for (let i = 0; i < n; i++) {
      const factor = i === k ? 0 : rows[i][k] / pivot[k];
      for (let j = k; j <= n; j++) rows[i][j] -= factor * pivot[j];
    }
  }
  const x = rows.map((row, k) => row[n] / row[k]);
  return { x, sign };
}

/** Each row, with the matching entry of `column` added at its end. */
function augmented(rows, column) {
  return rows.map((row, i) => [...row, column[i]]);
}

/** The square block of H on the diagonal, between two indices. */
function diagonalBlock(H, from, to) {
  return H.slice(from, to).map((row) => row.slice(from, to));
}

function eigenvaluesOfTwo([[a, b], [c, d]]) {
  const centre = (a + d) / 2;
  const discriminant = ((a - d) / 2) ** 2 + b * c;
  const root = Math.sqrt(Math.abs(discriminant));
  if (discriminant < 0) return [[centre, root], [centre, -root]];
  return [[centre + root, 0], [centre - root, 0]];
}

/** Rotate the coordinates i − 1 and i of H so that the column (a, b) becomes (r, 0), and give r. */
function rotate(H, i, a, b) {
  if (!b) return a;
  const r = Math.hypot(a, b);
  const cos = a / r;
  const sin = b / r;
  for (let j = 0; j < H.length; j++) {
    const upper = H[i - 1][j];
    const lower = H[i][j];
    H[i - 1][j] = cos * upper + sin * lower;
    H[i][j] = cos * lower - sin * upper;
  }
  for (const row of H) {
    const left = row[i - 1];
    const right = row[i];
    row[i - 1] = cos * left + sin * right;
    row[i] = cos * right - sin * left;
  }
  return r;
}

/** Rotate away all that lies below the first subdiagonal. The eigenvalues do not change. */
function makeHessenberg(H) {
  for (let j = 0; j < H.length - 2; j++) {
    for (let i = H.length - 1; i > j + 1; i--) {
      rotate(H, i, H[i - 1][j], H[i][j]);
      H[i][j] = 0;
    }
  }
}

/**
 * Begin Francis's double step, whose shifts s and t are the eigenvalues of the last 2 × 2 block.
 * It turns the first column of (H − s)(H − t) onto the first axis. `makeHessenberg` ends the step.
 */
function beginDoubleShift(H, stalled) {
  const n = H.length;
  const [[a, b], [c, d]] = diagonalBlock(H, n - 2, n);
  const offset = stalled ? 0.75 * Math.abs(c) + Math.abs(H[n - 2][n - 3]) : 0;
  const fromA = H[0][0] - a - offset;
  const fromD = H[0][0] - d - offset;
  const first = fromA * fromD - b * c + H[0][1] * H[1][0];
  const second = H[1][0] * (fromD + H[1][1] - a - offset);
  const third = H[1][0] * H[2][1];
  const rest = rotate(H, 2, second, third);
  rotate(H, 1, first, rest);
}

/** The eigenvalues of A, by the QR algorithm. They are NaN if it does not converge. */
function eigenvalues(A) {
  const n = A.length;
  if (n === 1) return [[A[0][0], 0]];
  if (n === 2) return eigenvaluesOfTwo(A);
  const H = A.map((row) => [...row]);
  const norm = magnitude(H.map(magnitude));
  for (let round = 1; round < QR_ROUNDS && norm < Infinity; round++) {
    makeHessenberg(H);
    // Where a subdiagonal entry is lost in the rounding so far, the matrix splits in two.
    const negligible = 1e-16 * round * norm;
    const split = H.findIndex((row, i) => i > 0 && Math.abs(row[i - 1]) <= negligible);
    if (split > 0) {
      const upper = eigenvalues(diagonalBlock(H, 0, split));
      const lower = eigenvalues(diagonalBlock(H, split, n));
      return [...upper, ...lower];
    }
    beginDoubleShift(H, round % QR_STALL === 0);
  }
  return A.map(() => [NaN, 0]);
}

function absoluteValue([re, im]) {
  return Math.hypot(re, im);
}

function spectralRadius(multipliers) {
  return magnitude(multipliers.map(absoluteValue));
}

/** `vector`, less its part along a direction of length 1. */
function withoutPart(vector, direction) {
  const along = dot(vector, direction);
  return vector.map((value, i) => value - along * direction[i]);
}

/** The least line, plane or the like from which none of some points is further than `thickness`. */
class AffineHull {
  /** This is Gram–Schmidt's process. It takes the longest offset first, which keeps it accurate. */
  constructor(points, thickness) {
    this.origin = points.at(-1);
    this.basis = [];
    let offsets = points.map((point) => difference(point, this.origin));
    while (this.flatDirections > 0) {
      const lengths = offsets.map((offset) => Math.hypot(...offset));
      const longest = greatest(lengths);
      if (longest < thickness || Number.isNaN(longest)) break;
      // A second pass removes what rounding left of the earlier directions.
      const fresh = this.basis.reduce(withoutPart, offsets[lengths.indexOf(longest)]);
      const length = Math.hypot(...fresh);
      const direction = fresh.map((value) => value / length);
      this.basis.push(direction);
      offsets = offsets.map((offset) => withoutPart(offset, direction));
    }
  }

  /** The number of directions in which it has no thickness. */
  get flatDirections() {
    return this.origin.length - this.basis.length;
  }

  distance(point) {
    const across = this.basis.reduce(withoutPart, difference(point, this.origin));
    return Math.hypot(...across);
  }
}
