/** The patterns for dates and times, which writing and reading share. */
import { quote, unsupported } from '../../problems.js';
import { splitTemplate } from './template.js';

export const MONTHS =
  'January February March April May June July August September October November December'.split(
    ' ',
  );
export const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

export interface DatePattern {
  /** In capitals. */
  name: string;
  /** As in the template, whose case a name follows. */
  written: string;
  /** With `FM`: no padding. */
  bare: boolean;
  /** `TH` or `th`, for 1st and 2nd. */
  ordinal: string | undefined;
}

/** All of PostgreSQL's, so that none that is not built can pass for text. Longer ones come first. */
const NAMES = String.raw`A\.D\.|A\.M\.|B\.C\.|P\.M\.|AD|AM|BC|PM|CC|DAY|DDD|DD|DY|FF[1-6]|FX|HH24|HH12|HH|IDDD|ID|IW|IYYY|IYY|IY|I|J|MI|MM|MONTH|MON|MS|OF|Q|RM|SSSSS|SSSS|SS|TZH|TZM|TZ|US|WW|W|Y,YYY|YYYY|YYY|YY|Y`;
const PATTERNS = new RegExp(
  `(FM|fm|TM|tm)?(${NAMES}|${NAMES.toLowerCase()}|Day|Dy|Month|Mon|D|d)(?:(TH|th)|SP)?|FM|fm`,
  'y',
);

/** Throws for a pattern that `isBuilt` turns down. `use` names the function, for that error. */
export function readDateTemplate(
  template: string,
  use: string,
  isBuilt: (name: string) => boolean,
): (DatePattern | { text: string; quoted: boolean })[] {
  return splitTemplate(template, PATTERNS).map((part) => {
    if ('text' in part) return part;
    const [whole, prefix = '', written = '', ordinal] = part.pattern;
    const name = written.toUpperCase();
    if (name === '') return { text: '', quoted: true };
    if (/tm/i.test(prefix) || !isBuilt(name)) {
      const hint = 'if it is meant as text, put it in double quotes';
      throw unsupported(`the pattern ${quote(whole)} in ${use}`, undefined, hint);
    }
    return { name, written, bare: prefix !== '', ordinal };
  });
}
