/**
 * The operators between a remote plan's sorts. They send no request, keep their errors for the end,
 * and give a number of slots that depends only on the number that they take.
 */
import type { Computed, Expand, Field, SortKey } from '../../sql/relation.js';
import type { Typed } from '../../sql/typed.js';
import type { Row } from '../../table/schema.js';
import { flatMapItems, mapItems, type SlotBatch, type Batches } from './batch.js';
import type { Budget } from '../budget.js';
import type { Failures } from '../failures.js';
import type { Pass, StartedPass } from './pass.js';
import { mapperOver, projected, storedAsIs, testOver, type RowForm } from './row-form.js';
import type { Order } from '../sort/sort.js';

/** Rows on their way through a plan's slots. */
export interface Flow {
  form: RowForm;
  batches: Batches<Row>;
}

/**
 * Filters, projections and passes, one after another with no sort between them. It gives at most
 * one row for each that it takes, and then those of its passes' ends.
 */
export class PassLine {
  readonly #steps: { add(row: Row): Row | undefined; end?(): Row[] }[] = [];

  constructor(
    public form: RowForm,
    private readonly failures: Failures,
  ) {}

  filter(condition: Typed): void {
    const { fields, values } = this.form;
    const passes = testOver(fields, condition);
    this.#steps.push({ add: (row) => (passes(values(row)) ? row : undefined) });
  }

  project(outputs: Computed[]): void {
    this.form = projected(this.form, outputs);
  }

  /** A pass that only drops rows, as LIMIT does, leaves them in the form that they have. */
  pass(pass: Pass, budget: Budget, onlyDrops: boolean): void {
    const { values } = this.form;
    // Starting may run out of memory, so it is put off to where errors are kept for the end.
    let started: StartedPass | undefined;
    const run = (): StartedPass => (started ??= pass.start(budget));
    if (onlyDrops) {
      this.#steps.push({ add: (row) => run().add(values(row)) && row });
      return;
    }
    this.#steps.push({ add: (row) => run().add(values(row)), end: () => run().end() });
    this.form = storedAsIs(pass.output);
  }

  rows(batches: Batches<Row>): Batches<Row> {
    if (this.#steps.length === 0) return batches;
    return mapItems(
      batches,
      this.failures.silent((row: Row) => this.#through(row, 0)),
    );
  }

  end(): Iterable<Row> {
    return this.failures.items(() => this.#ends());
  }

  *#ends(): Generator<Row> {
    for (const [index, step] of this.#steps.entries()) {
      for (const last of step.end?.() ?? []) {
        const row = this.#through(last, index + 1);
        if (row) yield row;
      }
    }
  }

  #through(first: Row, from: number): Row | undefined {
    let row: Row | undefined = first;
    for (let index = from; row && index < this.#steps.length; index++)
      row = this.#steps[index].add(row);
    return row;
  }
}

export function orderOf({ fields, values }: RowForm, keys: readonly SortKey[]): Order<Row> {
  const keyOf = mapperOver(
    fields,
    keys.map(({ value }) => value),
  );
  return { directions: keys, key: (row) => keyOf(values(row)) };
}

/** The rows with their projections worked out, as the given fields. */
export function workedOut({ form, batches }: Flow, fields: Field[], failures: Failures): Flow {
  return { form: storedAsIs(fields), batches: mapItems(batches, failures.silent(form.values)) };
}

/** Each row once for each variant, whose number it then ends with. So each slot becomes as many. */
export function expanded({ form, batches }: Flow, { fields, variants }: Expand): Flow {
  const added = variants.map((variant) => mapperOver(form.fields, variant));
  function* copies(rows: Iterable<Row>): Generator<Row> {
    for (const row of rows) for (const variant of variants.keys()) yield [...row, variant];
  }
  async function* widened(): AsyncGenerator<SlotBatch<Row>> {
    for await (const { slots, items } of flatMapItems(batches, copies)) {
      yield { slots: variants.length * slots, items };
    }
  }
  const values = (row: Row): Row => {
    const own = form.values(row.slice(0, -1));
    return own.concat(added[row.at(-1) as number](own));
  };
  return {
    form: { types: [...form.types, 'integer'], fields: [...form.fields, ...fields], values },
    batches: widened(),
  };
}
