/** Chooses each column's reading once every value has been seen, and says what was a guess. */
import { InputError } from '../../errors.js';
import type { ColumnProfile, Witness } from './column-profile.js';
import { FIRST_SHORT_YEAR } from '../cells/dates.js';
import { said, shown, typeFlag } from '../messages.js';
import { cite, whySerials, whyShortened, whyStillText, whyText } from './misfits.js';
import { decimalFromText } from '../cells/numbers.js';
import type { DecimalMark } from '../options.js';
import type { Records } from '../records.js';
import { AS_TEXT, isNumeric, type Reading } from './readings.js';
import type { Convention } from './remembered.js';

export interface Settled {
  reading: Reading;
  notes: string[];
  /** The decimal mark or date order, where it made a difference. */
  convention?: Convention;
}

/** What the file as a whole shows. */
interface Evidence {
  delimiter: string | undefined;
  mayMixMarks: boolean | undefined;
  /** The decimal marks that some column can only be read with. */
  point: boolean;
  comma: boolean;
}

const FIRST_PART = { dmy: 'day', mdy: 'month', ymd: 'year' };
const AS_BEFORE = "as in the table's earlier files";

export function settle(
  profiles: readonly ColumnProfile[],
  { delimiter, mayMixMarks }: Records,
): Settled[] {
  const proves = (mark: DecimalMark): boolean =>
    profiles.some(
      ({ readings, divider }) =>
        divider !== undefined &&
        readings.length > 0 &&
        readings.every(({ type, convention }) => type !== 'integer' && convention === mark),
    );
  // Where commas separate the fields, "1,5" is as likely to be a list.
  const evidence = {
    delimiter,
    mayMixMarks,
    point: proves('.'),
    comma: delimiter !== ',' && proves(','),
  };
  return profiles.map((profile) => new Settler(profile, evidence).settle());
}

/** Two values that differ only in a last zero, as the versions 1.1 and 1.10 do. */
function equalSpellings(sample: readonly Witness[]): string[] | undefined {
  const texts = sample.map(({ text }) => text);
  const shorter = texts.find((text) => text.includes('.') && texts.includes(`${text}0`));
  return shorter === undefined ? undefined : [shorter, `${shorter}0`];
}

class Settler {
  readonly #column: string;

  constructor(
    private readonly profile: ColumnProfile,
    private readonly evidence: Evidence,
  ) {
    this.#column = `Column ${shown(profile.start.name)}`;
  }

  settle(): Settled {
    const { profile } = this;
    const { readings, divider, hasFiniteValues: hasDigits, isDeclared } = profile;
    const { demanded } = profile.start;
    const best = readings.at(0);
    if (!best) {
      const note = demanded ? demanded === 'text' && whyStillText(profile) : whyText(profile);
      return { reading: AS_TEXT, notes: said(note) };
    }
    if (!demanded && !isDeclared && !hasDigits) return { reading: AS_TEXT, notes: [] };
    let settled: Settled = { reading: best, notes: [] };
    if (divider) {
      settled = isNumeric(best.type) ? this.#settleMark(divider) : this.#settleOrder(divider);
    }
    const { reading } = settled;
    return {
      reading,
      notes: [...settled.notes, ...this.#spellingNotes(reading)],
      convention: divider && reading.convention,
    };
  }

  #settleOrder(divider: Witness): Settled {
    const { readings, start } = this.profile;
    const isProven = readings.every((other) => other.convention === readings[0].convention);
    const reading = isProven
      ? readings[0]
      : readings.find(({ convention }) => start.earlierConventions.includes(convention!));
    if (!reading) {
      return readings.some(({ convention }) => convention === 'ymd')
        ? this.#undecided(divider, 'has the year first or last', '--date-order dmy, mdy or ymd')
        : this.#undecided(divider, 'has the day or the month first', '--date-order dmy or mdy');
    }
    const remark = `is read with the ${FIRST_PART[reading.convention as 'dmy']} first`;
    return isProven
      ? this.#noted(reading, remark, typeFlag(start.name, 'text'))
      : this.#noted(reading, `${remark}, ${AS_BEFORE}`, '--date-order');
  }

  /** The file's own evidence comes first, then the table's memory, and then what is usual. */
  #settleMark(divider: Witness): Settled {
    const { evidence } = this;
    const { readings, start, eitherMark } = this.profile;
    const { demanded, earlierConventions } = start;
    if (evidence.mayMixMarks && eitherMark) {
      const advice = "--decimal '.' or ',', or import the files with semicolons by themselves";
      return this.#undecided(eitherMark, 'has a decimal point or comma', advice);
    }
    const [point, comma] = ['.', ','].map((mark) =>
      readings.find((reading) => reading.convention === mark),
    );
    const example = `as in ${shown(divider.text)}`;
    const withComma = (reason: string): Settled =>
      this.#noted(comma!, `is read with a decimal comma, ${reason}`, "--decimal '.'");
    const withPoint = (reason: string): Settled =>
      divider.text.includes(',')
        ? this.#noted(point!, `has commas between thousands, ${reason}`, "--decimal ','")
        : { reading: point!, notes: [] };

    if (comma && evidence.comma && !(point && evidence.point)) return withComma(example);
    if (point && evidence.point && !evidence.comma) {
      // The other column may hold versions, or days such as 13.01.
      const isDoubtful = comma && !demanded && !divider.text.includes(',') && this.#looksGrouped();
      return isDoubtful ? this.#notedPoint(point, divider) : withPoint(example);
    }
    if (point && !comma && !divider.text.includes(',')) return withPoint(example);
    if (comma && !point && demanded && comma.type !== 'integer') return withComma(example);
    const earlier = earlierConventions.find((mark) => mark === '.' || mark === ',');
    if (!evidence.comma && !evidence.point) {
      // The table's own export has commas between its fields, and points in its fractions.
      const mayBeExport = point && evidence.delimiter === ',' && !divider.text.includes(',');
      if (comma && earlier === ',') {
        return mayBeExport ? this.#undecidedMark(divider) : withComma(AS_BEFORE);
      }
      if (point && earlier === '.') return withPoint(AS_BEFORE);
    }
    // These currencies are never written with a decimal comma and three places.
    const isEnglish = [...this.profile.units.keys()].some((unit) => '$£¥₹'.includes(unit));
    if (point && isEnglish && !evidence.comma && divider.text.includes(',')) {
      return withPoint(example);
    }
    if (point && !evidence.comma && !divider.text.includes(',')) {
      return this.#settleLonePoint(point, divider);
    }
    // An integer column also strikes out the mark by which 1,200 would be a fraction.
    const fitsEarlier = earlier && decimalFromText(divider.text, earlier, start.certainty);
    const isDoubtful = demanded && (evidence.delimiter === ';' || fitsEarlier);
    if (point && !comma && !evidence.comma && !isDoubtful) return withPoint(example);
    return this.#undecidedMark(divider);
  }

  /** Every point has three digits after it, as in 1.200, and nothing else shows what it means. */
  #settleLonePoint(point: Reading, divider: Witness): Settled {
    const { start, units, hasPaddedGroup } = this.profile;
    // Doubles, and a table's own fractions, were chosen knowingly.
    const isChosen =
      point.type === start.demanded && (start.certainty !== 'asked' || point.type === 'double');
    const isMoney = [...units.keys()].some((unit) => unit !== '%');
    if (isMoney || (!isChosen && this.#looksGrouped())) return this.#undecidedMark(divider);
    if (this.evidence.delimiter === ',' && !hasPaddedGroup) return { reading: point, notes: [] };
    return this.#notedPoint(point, divider);
  }

  #notedPoint(point: Reading, divider: Witness): Settled {
    const remark = `is read with a decimal point, as in ${shown(divider.text)}`;
    return this.#noted(point, remark, "--decimal ','");
  }

  /**
   * Whether its points more likely separate thousands. No way of printing fractions gives 12.500
   * and 980.
   */
  #looksGrouped(): boolean {
    const { delimiter } = this.evidence;
    const { start, sample, wholeDigits, hasPaddedGroup } = this.profile;
    if (delimiter !== ';') return delimiter !== ',' && hasPaddedGroup && wholeDigits >= 3;
    const round = sample.filter(({ text }) => /\.\d00(?!\d)/.test(text));
    return wholeDigits > 0 || 2 * round.length > sample.length || start.demanded === 'integer';
  }

  #spellingNotes({ type, zoned }: Reading): string[] {
    const { units, liberties, start } = this.profile;
    const [currency, another] = [...units].filter(([unit]) => unit !== '%');
    if (another) {
      throw new InputError(
        `${another[1].where}, column ${shown(start.name)} (${type}): ${shown(another[1].text)} is in another currency than ${cite(currency[1])}, and a number would lose that; keep the column as text`,
      );
    }
    const example = (witness: Witness | undefined, remark: string): string | undefined =>
      witness && `${this.#column} ${remark}, as in ${shown(witness.text)}.`;
    const spellings = type === 'decimal' && !start.demanded && equalSpellings(this.profile.sample);
    const years = `${FIRST_SHORT_YEAR} to ${FIRST_SHORT_YEAR + 99}`;
    return said(
      zoned &&
        `${this.#column} has its times in UTC, without their offsets (${typeFlag(start.name, 'text')} overrides this).`,
      example(this.profile.zoned, 'moves times that have an offset to UTC'),
      type === 'double' && !start.demanded && whyShortened(this.profile),
      spellings &&
        `${this.#column} has ${spellings.map(shown).join(' and ')}, which are equal as numbers (${typeFlag(start.name, 'text')} keeps them apart).`,
      example(currency?.[1], 'drops the currency of its amounts'),
      example(units.get('%'), 'divides its percentages by 100'),
      example(liberties.get('century'), `takes years of two digits to be from ${years}`),
      example(liberties.get('serial'), "takes numbers for a spreadsheet's count of days"),
      isNumeric(type) && !start.demanded && whySerials(this.profile),
      example(liberties.get('rounding'), 'has its times rounded to microseconds'),
    );
  }

  #noted(reading: Reading, remark: string, flag: string): Settled {
    return { reading, notes: [`${this.#column} ${remark} (${flag} overrides this).`] };
  }

  #undecidedMark(divider: Witness): Settled {
    const { demanded, certainty, mayWiden } = this.profile.start;
    const needsAlter = demanded === 'integer' && certainty !== 'asked' && !mayWiden;
    const flags = `--decimal '.' or ','${needsAlter ? ', with --alter if it is a fraction' : ''}`;
    return this.#undecided(divider, 'has a decimal point or comma', flags);
  }

  #undecided({ text, where }: Witness, question: string, flags: string): Settled {
    const { name, demanded } = this.profile.start;
    const doubt = `nothing shows whether ${shown(text)} ${question}`;
    if (demanded) {
      throw new InputError(
        `${where}, column ${shown(name)} (${demanded}): ${doubt}; give ${flags}`,
      );
    }
    const note = `${this.#column} is kept as text: ${doubt} (${where}). Give ${flags}.`;
    return { reading: AS_TEXT, notes: [note] };
  }
}
