/**
 * The passes of a join through sorts. None sends a request, and all throw row errors.
 *
 * One sort by key is enough while each key's gathered rows fit in memory, and the pairs are about as
 * many as the slots: that is `DirectJoin`. `PairingJoin` takes any keys, with three more sorts. It
 * follows Krastnikov, Kerschbaum and Stebila, "Efficient Oblivious Database Joins": count, expand, align.
 */
import type { ColumnType, Row } from '../../table/schema.js';
import { Shortfall } from '../failures.js';
import { ASCENDING, type Order } from '../sort/sort.js';
import type { Copier } from '../slots/spread.js';
import { KeyPass, type SideRow } from './key-pass.js';
import type { SortedSides, Truth } from './sorted-sides.js';

export class DirectJoin {
  /** A bound that is enough for `PairingJoin`. */
  needed = 0;
  #lostRows = false;
  readonly #pass: KeyPass;

  constructor(
    private readonly sides: SortedSides,
    groupBytes: number,
  ) {
    this.#pass = new KeyPass(sides, groupBytes);
  }

  *rows(sorted: Iterable<SideRow>): Generator<Row> {
    const pass = this.#pass;
    for (const row of sorted) {
      const { values, key, ended } = pass.reach(row);
      this.needed += ended.length;
      yield* ended;
      if (row.isGathered) {
        pass.gather(row.stored, values, key);
        const isLost = pass.isPartial && this.sides.join.type === 'full';
        this.#lostRows ||= isLost;
        this.needed += Number(isLost);
        continue;
      }
      this.#lostRows ||= pass.isPartial;
      this.needed += this.sides.givesPairs || pass.isPartial ? Math.max(1, pass.count) : 1;
      if (!this.#lostRows) yield* pass.probe(row.stored, values, key);
    }
  }

  end(): Row[] {
    const ended = this.#pass.endKey();
    this.needed += ended.length;
    if (this.#lostRows) throw new Shortfall('rows', this.needed);
    return ended;
  }
}

/**
 * What a record is. A `request` is a probing row that wants `count` partners from `partner` on, and
 * then one copy of it. The last three are the verdict on a copy, in the order in which OR prefers them.
 */
const Role = { done: 0, partner: 1, request: 2, passed: 3, unknown: 4, failed: 5 };

/** A record is these, and then a joined row. `row` numbers the probing rows. */
type Header = [role: number, partner: number, count: number, row: number];
const HEADER_TYPES: ColumnType[] = ['integer', 'integer', 'integer', 'integer'];

const headerOf = (record: Row): Header => record.slice(0, HEADER_TYPES.length) as Header;
const joinedIn = (record: Row): Row => record.slice(HEADER_TYPES.length);
const done = (joined: Row | undefined): Row | undefined =>
  joined && [Role.done, 0, 0, 0, ...joined];
const byNumber = (at: number): Order<Row> => ({
  directions: [ASCENDING, ASCENDING],
  key: (record) => [record[at], record[0]],
});

/** Each of its passes gives at most one record for each that it takes. */
export class PairingJoin implements Copier {
  readonly types: ColumnType[];
  readonly byPartner = byNumber(1);
  readonly byRow = byNumber(3);
  readonly #pass: KeyPass;
  #partners = 0;
  #requests = 0;
  #partner: { stored: Row; values: Row; isMatched: boolean } | undefined;
  #lastRow = 0;

  constructor(
    private readonly sides: SortedSides,
    groupBytes: number,
  ) {
    this.types = [...HEADER_TYPES, ...sides.output.types];
    this.#pass = new KeyPass(sides, groupBytes);
  }

  /** Pass 1, by key: numbers the gathered rows, and settles each probing row that gives one row at most. */
  request(row: SideRow): Row | undefined {
    const { sides } = this;
    const pass = this.#pass;
    const { values, key } = pass.reach(row);
    if (row.isGathered) {
      if (!pass.gather(row.stored, values, key)) return undefined;
      return [Role.partner, ++this.#partners, 0, 0, ...sides.joined(undefined, row.stored)];
    }
    // A full join learns in pass 3 which gathered rows have no partner, so all its pairs go there.
    if (!pass.isPartial && (pass.count === 0 || sides.join.type !== 'full')) {
      const [first, second] = pass.probe(row.stored, values, key);
      if (!second) return done(first);
    }
    const header = [Role.request, this.#partners - pass.count + 1, pass.count, ++this.#requests];
    return [...header, ...sides.joined(row.stored, undefined)];
  }

  /** Pass 2 is a spread, which gives each request a copy for each of its partners. */
  count(record: Row): number {
    const [role, , count] = headerOf(record);
    return role === Role.request ? count : 1;
  }

  *copies(record: Row): Generator<Row> {
    const [role, partner, , row] = headerOf(record);
    const joined = joinedIn(record);
    for (let copy = 0; copy < this.count(record); copy++)
      yield [role, partner + copy, copy, row, ...joined];
  }

  /** Pass 3, by partner: each copy meets its own. A first copy stays in any case, to stand for its row. */
  meet(record: Row): Row | undefined {
    const { sides } = this;
    const [role, , copy, row] = headerOf(record);
    if (role === Role.done) return record;
    if (role === Role.partner) {
      const [unmatched] = this.endMeeting();
      const stored = sides.gatheredIn(joinedIn(record));
      this.#partner = { stored, values: sides.gathered.form.values(stored), isMatched: false };
      return unmatched;
    }
    const partner = this.#partner!;
    const stored = sides.probingIn(joinedIn(record));
    const verdict = sides.verdict(sides.probing.form.values(stored), partner.values);
    partner.isMatched ||= verdict === true;
    if (verdict === false && copy > 0) return undefined;
    const outcome = verdict ? Role.passed : verdict === null ? Role.unknown : Role.failed;
    return [outcome, 0, 0, row, ...sides.joined(stored, partner.stored)];
  }

  /** The last partner, if a full join keeps it for having met none. */
  endMeeting(): Row[] {
    const partner = this.#partner;
    if (!partner || partner.isMatched || this.sides.join.type !== 'full') return [];
    return [done(this.sides.joined(undefined, partner.stored))!];
  }

  /** Pass 4, by probing row, its best verdict first: the joined rows. */
  settle(record: Row): Row | undefined {
    const { sides } = this;
    const [role, , , row] = headerOf(record);
    const joined = joinedIn(record);
    if (role === Role.done) return joined;
    const isFirst = row !== this.#lastRow;
    this.#lastRow = row;
    if (role === Role.passed && sides.givesPairs) {
      if (!isFirst) sides.checkFurtherPartner();
      return joined;
    }
    const best: Truth = role === Role.unknown ? null : role === Role.passed;
    return isFirst ? sides.alone(sides.probingIn(joined), best) : undefined;
  }
}
