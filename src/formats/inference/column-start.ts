/** Decides how a column may be read, from `--type` and from the table that it goes into. */
import { InputError } from '../../errors.js';
import { NEEDS_ROOM_FOR_NULLS } from '../../table/alter.js';
import type { Column, ColumnType } from '../../table/schema.js';
import type { ColumnStart } from './column-profile.js';
import { shown } from '../messages.js';
import type { Certainty } from '../cells/numbers.js';
import type { ReadOptions } from '../options.js';
import type { ReadContext } from '../context.js';
import { doublesAsDecimals, readingsFor, widerTypes } from './readings.js';
import type { Strings } from '../records.js';
import type { Convention, TableMemory } from './remembered.js';

export interface InputColumn {
  name: string;
  strings: Strings;
  /** The type that `--type` gives it. */
  asked: ColumnType | undefined;
  /** Its position in the existing table, if it is there. */
  target: number | undefined;
}

export class ColumnStarts {
  /** What the table's columns agree on, for those that have shown nothing themselves. */
  readonly #usual: Convention[];
  readonly #ignoresComma: boolean;

  constructor(
    private readonly options: ReadOptions,
    private readonly context: ReadContext,
    delimiter: string | undefined,
  ) {
    const { remembered } = context;
    this.#usual = remembered ? usualConventions(remembered) : [];
    // A table's own export has decimal points, whatever its first file had.
    this.#ignoresComma = (delimiter ?? ',') === ',' && remembered?.options.delimiter !== delimiter;
  }

  of({ name, strings, asked, target }: InputColumn): ColumnStart {
    const { options, context } = this;
    const column = target === undefined ? undefined : context.into![target];
    const known = target === undefined ? undefined : context.remembered?.columns[target];
    const conventions = known?.convention ? [known.convention] : this.#usual;
    const earlierConventions = conventions.filter((one) => one !== ',' || !this.#ignoresComma);
    const common = { name, earlierConventions, blankIsNull: strings === 'anything' };
    if (asked && column) this.checkChange(target!, asked);

    const demanded = asked ?? (known?.isUntyped ? undefined : column?.type);
    if (!demanded) {
      let readings = readingsFor(options, 'guessed', strings);
      // Without --alter no page is rewritten, so the type must fit the pages as they are.
      if (column && !context.alter) {
        readings = readings
          .map((reading) => (reading.type === 'double' ? doublesAsDecimals(reading) : reading))
          .filter(({ type }) => !NEEDS_ROOM_FOR_NULLS.includes(type));
      }
      return { ...common, readings, demanded, certainty: 'guessed', mayWiden: false };
    }
    const certainty: Certainty = asked ? 'asked' : known?.isAsked ? 'remembered' : 'table';
    const mayWiden = !asked && context.alter === true;
    const types = mayWiden ? widerTypes(demanded) : [demanded];
    const readings = readingsFor(options, certainty, 'anything').filter(({ type }) =>
      types.includes(type),
    );
    return { ...common, readings, demanded, certainty, mayWiden };
  }

  /** Refuses a `--type` that the table's column cannot take. */
  checkChange(target: number, asked: ColumnType): void {
    const { into, remembered, alter } = this.context;
    const { name, type }: Column = into![target];
    const isUntyped = remembered?.columns[target].isUntyped;
    if (asked === type || (isUntyped && !NEEDS_ROOM_FOR_NULLS.includes(asked))) return;
    const isWider = isUntyped || asked === 'text' || widerTypes(type).includes(asked);
    if (isWider && alter) return;
    const advice = isWider
      ? 'give --alter to change it'
      : `it is ${type}, and --alter only widens: export the table, and import it with --replace`;
    throw new InputError(
      `the table has no ${asked} column ${shown(name)}, which --type names; ${advice}`,
    );
  }
}

function usualConventions({ columns, options }: TableMemory): Convention[] {
  const shownBy = [...new Set(columns.flatMap(({ convention }) => convention ?? []))];
  const marks = shownBy.filter((one) => one === '.' || one === ',');
  const orders = shownBy.filter((one) => one !== '.' && one !== ',');
  return [
    options.decimal ?? (marks.length === 1 ? marks : []),
    options.dateOrder ?? (orders.length === 1 ? orders : []),
  ].flat();
}
