/** The names of the months. */

const ENGLISH =
  'january february march april may june july august september october november december';
const OTHERS = [
  'januar februar märz april mai juni juli august september oktober november dezember',
  'janvier février mars avril mai juin juillet août septembre octobre novembre décembre',
  'enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre',
  'gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre',
  'januari februari maart april mei juni juli augustus september oktober november december',
  'janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro',
];

/** Whole names and their first letters. A start that two months share, such as `jui`, gives 0. */
function byName(languages: string[], lengths: number[]): Map<string, number> {
  const months = new Map<string, number>();
  for (const language of languages) {
    language.split(' ').forEach((name, index) => {
      for (const start of [name, ...lengths.map((length) => name.slice(0, length))]) {
        months.set(start, (months.get(start) ?? index + 1) === index + 1 ? index + 1 : 0);
      }
    });
  }
  return months;
}

const MONTHS = {
  English: byName([ENGLISH], [3]).set('sept', 9),
  any: byName([ENGLISH, ...OTHERS], [3, 4, 5])
    .set('mrz', 3)
    .set('mrt', 3),
};

/** From 1 for January, or 0 for a word that is no month. */
export function monthNamed(name: string, language: keyof typeof MONTHS): number {
  return MONTHS[language].get(name.toLowerCase()) ?? 0;
}
