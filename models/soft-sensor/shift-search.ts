import { cholesky, solveLower } from "../fitting/cholesky.js";
import { dot } from "../fitting/dot.js";
import { standardize } from "../fitting/standardize.js";
import { valuesOf, type Example, type RowShape, type Summary } from "./summary.js";
import { tracksOf, type Stretch, type Track } from "./track.js";

/** A centred column of length 1, and its `products` with each track, once they are needed. */
interface Direction {
  readonly column: Float64Array;
  readonly products: Map<Track, Float64Array>;
}

interface Candidate extends Stretch {
  readonly track: Track;
  /** The share of the labels' variance that it explains, beyond what the other terms do. */
  readonly gain: number;
}

interface Term extends Direction {
  readonly place: Candidate;
}

const MAX_TERMS = 32;
const TERMS_PER_INPUT = 3;
const EXAMPLES_PER_TERM = 4;
const MAX_SWEEPS = 4;
/** A column with less than this share of its variance apart from the others is one of them. */
const COLLINEAR = 1e-6;
/** A gain must pass another by this much, so that rounding never settles a tie. */
const TIE = 1e-12;
/** An unexplained share this small is rounding. */
const EXACT = 1e-10;

/**
 * Models of 1, 2, 3… summaries. Each adds the one that most lowers the squared error, and then
 * moves each summary in turn to its input's best place given the others, until none moves.
 */
export function searchShifts(examples: readonly Example[], shape: RowShape): Summary[][] {
  const tracks = tracksOf(examples, shape);
  const target = directionOf(standardize(valuesOf(examples)).scores);
  const count = examples.length;
  const most = Math.min(MAX_TERMS, TERMS_PER_INPUT * shape.inputs, count / EXAMPLES_PER_TERM);
  // What the best of that many columns of noise would seem to explain, as a chi-square.
  const chance = 2 * Math.log(shape.inputs * shape.cells) + 4;
  const path: Summary[][] = [];
  const terms: Term[] = [];
  while (terms.length + 1 <= most) {
    const rest = new Remainder(terms, target);
    if (!(rest.unexplained > EXACT)) break;
    const best = tracks.map((track) => rest.bestOn(track)).reduce(better);
    const isSlight = (count * best.gain) / rest.unexplained < chance;
    if (best.gain <= TIE || (isSlight && terms.length >= shape.inputs)) break;
    terms.push(termAt(best));
    for (let sweep = 0; sweep < MAX_SWEEPS && moveEach(terms, target);) sweep++;
    path.push(terms.map(({ place: { track, from, to } }) => track.summaryOf({ from, to })));
  }
  return path;
}

/** Whether any term moved. */
function moveEach(terms: Term[], target: Direction): boolean {
  let moved = false;
  for (const [at, { place }] of terms.entries()) {
    const rest = new Remainder(terms.toSpliced(at, 1), target);
    const best = rest.bestOn(place.track, place);
    if (best.from === place.from && best.to === place.to) continue;
    terms[at] = termAt(best);
    moved = true;
  }
  return moved;
}

/** What some terms leave of the labels, and how much of that any other column would explain. */
class Remainder {
  readonly unexplained: number;
  private readonly lower: readonly Float64Array[];
  /** The labels along each axis of the terms' orthonormal basis. */
  private readonly along: Float64Array;

  constructor(
    private readonly terms: readonly Term[],
    private readonly target: Direction,
  ) {
    const gram = terms.map(({ column }, i) =>
      terms.slice(0, i + 1).map((other, j) => (i === j ? 1 + TIE : dot(column, other.column))),
    );
    this.lower = cholesky(gram)!;
    const products = Float64Array.from(terms, ({ column }) => dot(column, target.column));
    this.along = solveLower(this.lower, products);
    this.unexplained = dot(target.column, target.column) - dot(this.along, this.along);
  }

  /** The best stretch of the grid, with its edges then moved for as long as that helps. */
  bestOn(track: Track, present?: Stretch): Candidate {
    const judge = this.judgeOf(track);
    let best = judge(present ?? track.grid[0]);
    for (const stretch of track.grid) best = better(best, judge(stretch));
    for (let step = Math.ceil((best.to - best.from) / 4); step > 0 && track.longest > 1;) {
      const start = best;
      for (const from of [start.from, start.from - step, start.from + step]) {
        for (const to of [start.to, start.to - step, start.to + step]) {
          if (from >= 0 && from < to && to <= track.slots) best = better(best, judge({ from, to }));
        }
      }
      if (best === start) step >>= 1;
    }
    return best;
  }

  private judgeOf(track: Track): (stretch: Stretch) => Candidate {
    const { along, lower } = this;
    const withTerms = this.terms.map((term) => productsOf(term, track));
    const withTarget = productsOf(this.target, track);
    const size = along.length;
    const axes = new Float64Array(withTarget.length * size);
    for (let slot = 0; slot < withTarget.length; slot++) {
      for (let term = 0; term < size; term++) axes[slot * size + term] = withTerms[term][slot];
      solveLower(lower, axes.subarray(slot * size));
    }
    return (stretch) => {
      const { from, to } = stretch;
      const square = track.square(stretch);
      let [ownSquare, ownProduct] = [square, withTarget[to] - withTarget[from]];
      for (let axis = 0; axis < size; axis++) {
        const part = axes[to * size + axis] - axes[from * size + axis];
        ownSquare -= part * part;
        ownProduct -= part * along[axis];
      }
      const isNew = square > 0 && ownSquare > COLLINEAR * square;
      return { track, from, to, gain: isNew ? (ownProduct * ownProduct) / ownSquare : 0 };
    };
  }
}

function better(best: Candidate, other: Candidate): Candidate {
  return other.gain > best.gain + TIE ? other : best;
}

function termAt(place: Candidate): Term {
  return { place, ...directionOf(place.track.column(place)) };
}

function directionOf(centred: Float64Array): Direction {
  const length = Math.sqrt(dot(centred, centred)) || 1;
  return { column: centred.map((value) => value / length), products: new Map() };
}

function productsOf({ column, products }: Direction, track: Track): Float64Array {
  if (!products.has(track)) products.set(track, track.products(column));
  return products.get(track)!;
}
