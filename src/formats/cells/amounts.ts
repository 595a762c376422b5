/** Numbers as accounts show them: `-$20.00`, `(250.00)`, `250.00-`, `1.200,50 €`, `12%`. */

export interface Amount {
  /** The digits and their marks. */
  size: string;
  isNegative: boolean;
  /** A currency or `%`. */
  unit: string | undefined;
}

const CODES =
  'AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES KRW ' +
  'MXN MYR NGN NOK NZD PHP PKR PLN RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR';
const CURRENCY = String.raw`[A-Z]{0,2}\p{Sc}|${CODES.replaceAll(' ', '|')}|[kK]r\.?|zł|Kč|Ft|lei|S?Fr\.|Rs\.?|руб\.?|円|元`;
const PREFIX = new RegExp(String.raw`^(?:(?<sign>[-+−–])|(?<unit>%|${CURRENCY}))\s*`, 'u');
// The dash of `5,-` is no minus.
const SUFFIX = new RegExp(
  String.raw`\s*(?:(?<![.,][-–]?)(?<sign>[-+−–])|(?<unit>%|${CURRENCY}))$`,
  'u',
);
const SYMBOLS = new Map([
  ['USD', '$'],
  ['US$', '$'],
  ['EUR', '€'],
  ['GBP', '£'],
]);
const LONGEST = 80;

/** Undefined unless something surrounds the number: at most one sign and one unit, in any order. */
export function splitAmount(text: string): Amount | undefined {
  if (text.length > LONGEST) return undefined;
  let size = text.trim();
  let sign: string | undefined;
  let unit: string | undefined;
  for (;;) {
    const isBracketed = size.startsWith('(') && size.endsWith(')');
    const affix = isBracketed ? null : (PREFIX.exec(size) ?? SUFFIX.exec(size));
    if (!isBracketed && !affix) break;
    const found = affix?.groups ?? { sign: '-', unit: undefined };
    if ((found.sign && sign) || (found.unit && unit)) return undefined;
    sign ??= found.sign;
    unit ??= found.unit;
    if (!affix) size = size.slice(1, -1).trim();
    else size = affix.index === 0 ? size.slice(affix[0].length) : size.slice(0, affix.index);
  }
  if (!sign && !unit) return undefined;
  // Excel's accounting format shows zero as a currency and a dash.
  if (size === '' && sign === '-' && unit && unit !== '%') size = '0';
  const isNegative = sign !== undefined && sign !== '+' && /[1-9]/.test(size);
  return { size, isNegative, unit: unit && (SYMBOLS.get(unit) ?? unit) };
}
